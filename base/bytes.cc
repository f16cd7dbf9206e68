#include "base/bytes.h"

#include <xxhash.h>

#include <algorithm>

#include "base/error.h"

namespace recount {
namespace {

constexpr size_t kChecksumBytes = 8;
constexpr uint64_t kMaxStreamedItems = 1 << 24;
constexpr uint64_t kMaxStreamedStringBytes = uint64_t{2} << 30;

[[noreturn]] void malformed(std::string_view why) {
  fail(Error::Kind::damage, "malformed record: {}", why);
}

}  // namespace

std::vector<ByteRange> merged(std::vector<ByteRange> ranges) {
  std::sort(ranges.begin(), ranges.end(),
            [](const ByteRange& a, const ByteRange& b) { return a.begin < b.begin; });
  std::vector<ByteRange> result;
  for (const ByteRange& range : ranges) {
    if (result.empty() || result.back().end < range.begin) result.push_back(range);
    result.back().end = std::max(result.back().end, range.end);
  }
  return result;
}

uint64_t checksum(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

void append_fixed(std::string& out, uint64_t value, size_t size_bytes) {
  for (size_t left = size_bytes; left > 0; --left) {
    out.push_back(static_cast<char>(value >> (8 * (left - 1))));
  }
}

uint64_t read_fixed(std::string_view bytes, size_t offset, size_t size_bytes) {
  if (offset + size_bytes > bytes.size()) malformed("it ends inside a number");
  uint64_t value = 0;
  for (const char byte : bytes.substr(offset, size_bytes)) {
    value = value << 8 | static_cast<uint8_t>(byte);
  }
  return value;
}

std::string with_checksum(std::string_view bytes, uint64_t seed) {
  std::string out;
  out.reserve(bytes.size() + kChecksumBytes);
  out += bytes;
  append_fixed(out, checksum(bytes, seed));
  return out;
}

std::optional<std::string_view> verified(std::string_view bytes, uint64_t seed) {
  if (bytes.size() < kChecksumBytes) return std::nullopt;
  const std::string_view body = bytes.substr(0, bytes.size() - kChecksumBytes);
  if (read_fixed(bytes, body.size()) != checksum(body, seed)) return std::nullopt;
  return body;
}

void Encoder::put_varint(uint64_t value) {
  for (; value >= 0x80; value >>= 7) out_.push_back(static_cast<char>(value | 0x80));
  out_.push_back(static_cast<char>(value));
}

uint64_t Decoder::take_varint() {
  uint64_t value = 0;
  for (int shift = 0; shift < 64; shift += 7) {
    if (done()) malformed("it ends inside a number");
    const auto byte = static_cast<uint8_t>(rest_.front());
    rest_.remove_prefix(1);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return value;
  }
  malformed("a number is too long");
}

// A stream may be compressed, so its length does not bound what it claims.
uint64_t Decoder::take_count() {
  const uint64_t count = take_varint();
  if (more_ && count > kMaxStreamedItems - items_)
    malformed(fmt::format("it lists more than {} things", kMaxStreamedItems));
  items_ += count;
  return count;
}

void Decoder::get(std::string& value) {
  const uint64_t size = take_varint();
  if (more_ && size > kMaxStreamedStringBytes) malformed("a string is too long");
  for (value.clear(); value.size() < size;) {
    if (done()) malformed("it ends inside a string");
    const std::string_view piece = rest_.substr(0, size - value.size());
    value += piece;
    rest_.remove_prefix(piece.size());
  }
}

void Decoder::expect_done() {
  if (!done()) malformed("bytes follow its end");
}

}  // namespace recount
