#include "redo/format.h"

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "faults/points/bugs.h"

namespace recount::redo {
namespace {

constexpr std::string_view kSegmentMagic = "recount redo";
constexpr std::string_view kBlockMagic = "RBLK";
constexpr std::string_view kSuffix = ".log";
constexpr size_t kChecksumBytes = 8;

// Offsets in a segment header.
constexpr size_t kVersionAt = 12;
constexpr size_t kNumberAt = 16;
constexpr size_t kFirstAt = 24;

// Offsets in a block. The checksum covers all from kLsnAt to the end of the payload.
constexpr size_t kChecksumAt = 4;
constexpr size_t kLsnAt = 12;
constexpr size_t kDurableAt = 20;
constexpr size_t kLengthAt = 28;
constexpr size_t kPayloadAt = 36;

uint64_t place(uint64_t segment, uint64_t offset) { return segment << 40 ^ offset; }

}  // namespace

std::string Segment::path(std::string_view directory) const {
  return join_path(directory, fmt::format("{:06}{}", number, kSuffix));
}

std::optional<uint64_t> parse_segment_name(std::string_view name) {
  if (!name.ends_with(kSuffix)) return std::nullopt;
  const auto number = parse_unsigned(name.substr(0, name.size() - kSuffix.size()));
  return number && Segment{.number = *number}.path("") == name ? number : std::nullopt;
}

std::string encode_header(const Segment& segment) {
  std::string header(kSegmentMagic);
  append_fixed(header, kFormatVersion, kNumberAt - kVersionAt);
  append_fixed(header, segment.number);
  append_fixed(header, segment.first.value);
  header.resize(kSectorBytes - kChecksumBytes);
  return with_checksum(header);
}

Segment read_header(std::string_view directory, uint64_t number) {
  const File file(Segment{.number = number}.path(directory), O_RDONLY);
  std::string header(kSectorBytes, '\0');
  read_into(file.fd(), file.path(), 0, header);
  if (!header.starts_with(kSegmentMagic) || !verified(header) ||
      read_fixed(header, kNumberAt) != number) {
    fail(Error::Kind::damage, "{} is damaged at offset 0: bad segment header", file.path());
  }
  const uint64_t version = read_fixed(header, kVersionAt, kNumberAt - kVersionAt);
  if (version != kFormatVersion) {
    fail(Error::Kind::input, "{} has redo format version {}, and this recount reads version {}",
         file.path(), version, kFormatVersion);
  }
  return {number, {read_fixed(header, kFirstAt)}};
}

size_t Block::size_bytes() const {
  return (kPayloadAt + payload.size() + kSectorBytes - 1) / kSectorBytes * kSectorBytes;
}

void append_block(std::string& out, const Block& block, uint64_t segment, uint64_t offset) {
  const size_t start = out.size();
  out += kBlockMagic;
  out.append(kChecksumBytes, '\0');
  append_fixed(out, block.lsn.value);
  append_fixed(out, block.durable.value);
  append_fixed(out, block.payload.size());
  out += block.payload;
  std::string sum;
  append_fixed(sum, checksum(std::string_view(out).substr(start + kLsnAt), place(segment, offset)));
  out.replace(start + kChecksumAt, kChecksumBytes, sum);
  out.resize(start + block.size_bytes());
}

std::optional<Block> decode_block(std::string_view file, uint64_t segment, uint64_t offset) {
  if (offset + kSectorBytes > file.size()) return std::nullopt;
  const std::string_view bytes = file.substr(offset);
  const uint64_t length = read_fixed(bytes, kLengthAt);
  if (!bytes.starts_with(kBlockMagic) || length > bytes.size() - kPayloadAt) return std::nullopt;
  const Block block{{read_fixed(bytes, kLsnAt)},
                    {read_fixed(bytes, kDurableAt)},
                    bytes.substr(kPayloadAt, length)};
  if (block.size_bytes() > bytes.size()) return std::nullopt;
  if (planted(faults::Bug::recovery_ignores_checksums)) return block;
  const std::string_view covered = bytes.substr(kLsnAt, kPayloadAt - kLsnAt + length);
  if (read_fixed(bytes, kChecksumAt) != checksum(covered, place(segment, offset))) {
    return std::nullopt;
  }
  return block;
}

}  // namespace recount::redo
