#include "torture/stores/oracle/requests.h"

#include <algorithm>
#include <cstring>

#include "base/bytes.h"
#include "base/random.h"

namespace recount::torture::stores {
namespace {

constexpr std::string_view kDigits = "0123456789abcdef";
constexpr std::string_view kSizeMarks = "*~";

std::string checked_hex(std::string_view word) {
  if (std::optional<std::string> hex = hex_in(word)) return std::move(*hex);
  fail(Error::Kind::input, "'{}' is not pairs of hexadecimal digits; as text it would be {}",
       abridged(word, 30), abridged(to_hex(word), 60));
}

std::string checked_value(std::string_view word) {
  const size_t mark = word.find_first_of(kSizeMarks);
  const std::string hex = checked_hex(word.substr(0, mark));
  if (mark == std::string_view::npos) return hex.empty() ? "-" : hex;
  if (hex.empty()) fail(Error::Kind::input, "'{}' has no bytes to start with", abridged(word, 30));
  return fmt::format("{}{}{}", hex, word[mark],
                     parse_number(word.substr(mark + 1), 0, kMaxValueBytes));
}

// Of one line, so a batch has no items yet.
Request request_in(const std::vector<std::string_view>& words) {
  using enum Request::Kind;
  Request request{
      find_named("request", to_lower(words.empty() ? "" : words[0]), Request::kNames).value};
  const std::string_view shape = request.kind == put                            ? " KEY VALUE"
                                 : request.kind == erase || request.kind == get ? " KEY"
                                 : request.kind == batch                        ? " N"
                                                                                : "";
  if (words.size() != words_in(shape).size() + 1)
    fail(Error::Kind::input, "write it as `{}{}`", request.name(), shape);
  if (!shape.starts_with(" KEY")) return request;
  Request::Item& item = request.items.emplace_back(Request::Item{checked_hex(words[1])});
  if (item.key.empty()) fail(Error::Kind::input, "a key is never empty");
  if (request.kind == put) item.value = checked_value(words[2]);
  return request;
}

std::string text_with(const Request& request, std::string (*spell)(std::string_view value)) {
  if (request.kind == Request::Kind::get) return "get " + request.items.front().key;
  if (!request.changes_keys()) return std::string(request.name());
  std::string text;
  if (request.kind == Request::Kind::batch) text = fmt::format("batch {}", request.items.size());
  for (const auto& [key, value] : request.items) {
    text.append(text.empty() ? "" : "\n").append(value ? "put " : "delete ").append(key);
    if (value) text.append(" ").append(size_of_value(*value) == 0 ? "-" : spell(*value));
  }
  return text;
}

}  // namespace

Request Request::to_write(Item item) {
  const Kind kind = item.value ? Kind::put : Kind::erase;
  return {kind, {std::move(item)}};
}

Request Request::parse(std::string_view text) {
  const std::vector<std::string> lines = split(text, '\n');
  const std::vector<std::string_view> words = words_in(lines.front());
  Request request = request_in(words);
  const uint64_t count =
      request.kind == Kind::batch ? parse_number(words[1], 1, kMaxBatchWrites) : 0;
  for (size_t i = 1; i < lines.size(); ++i) {
    Request part = request_in(words_in(lines[i]));
    if (part.kind != Kind::put && part.kind != Kind::erase) break;
    request.items.push_back(std::move(part.items.front()));
  }
  if (lines.size() != count + 1 || (count > 0 && request.items.size() != count))
    fail(Error::Kind::input, "it has to be followed by {} of put or delete",
         counted(count, "line"));
  return request;
}

std::string Request::text() const {
  return text_with(*this, [](std::string_view value) { return std::string(value); });
}

std::string Request::in_full() const { return text_with(*this, hex_of_value); }

std::vector<std::string_view> words_in(std::string_view line) {
  std::vector<std::string_view> words;
  while (!(line = trim(line)).empty()) {
    words.push_back(line.substr(0, line.find_first_of(" \t")));
    line.remove_prefix(words.back().size());
  }
  return words;
}

// Every byte of every state comes through here, so it looks at eight at a time.
std::optional<std::string> hex_in(std::string_view word) {
  if (word == "-") return "";
  if (word.size() % 2 != 0) return std::nullopt;
  constexpr uint64_t kEach = 0x0101010101010101;
  const auto within = [](uint64_t eight, uint64_t low, uint64_t high) {
    return (eight + kEach * (0x80 - low)) & ~(eight + kEach * (0x7f - high));
  };
  std::string hex;
  hex.reserve(word.size() + 8);
  hex.append(word).append(8, '0');
  uint64_t valid = kEach * 0x80;
  for (size_t at = 0; at < word.size(); at += 8) {
    uint64_t given = 0;
    std::memcpy(&given, &hex[at], 8);
    const uint64_t lower = given | kEach * 0x20;
    valid &= ~given & (within(given, '0', '9') | within(lower, 'a', 'f'));
    std::memcpy(&hex[at], &lower, 8);
  }
  hex.resize(word.size());
  return valid == kEach * 0x80 ? std::optional(std::move(hex)) : std::nullopt;
}

std::string to_hex(std::string_view bytes) {
  std::string hex;
  for (const unsigned char byte : bytes) hex.append({kDigits[byte >> 4], kDigits[byte & 15]});
  return hex;
}

uint64_t size_of_value(std::string_view value) {
  const size_t mark = value.find_first_of(kSizeMarks);
  return mark == std::string_view::npos ? value.size() / 2
                                        : parse_unsigned(value.substr(mark + 1)).value();
}

std::string hex_of_value(std::string_view value) {
  const size_t mark = value.find_first_of(kSizeMarks);
  const size_t digits = 2 * size_of_value(value);
  std::string hex(value.substr(0, std::min(mark, digits)));
  if (hex.size() < digits && value[mark] == '*') {
    while (hex.size() < digits) hex += hex;
  }
  Random noise(checksum(hex.substr(0, mark)));
  size_t at = hex.size();
  hex.resize(digits);
  for (uint64_t bits = 0, left = 0; at < digits; ++at, --left, bits >>= 4) {
    if (left == 0) std::tie(bits, left) = std::pair(noise.next(), 16);
    hex[at] = kDigits[bits & 15];
  }
  return hex;
}

std::string with_size(std::string_view value, uint64_t size_bytes) {
  const size_t mark = value.find_first_of(kSizeMarks);
  const std::string_view start = value == "-" ? "00" : value.substr(0, mark);
  if (size_bytes == 0) return "-";
  if (2 * size_bytes <= start.size()) return std::string(start.substr(0, 2 * size_bytes));
  return fmt::format("{}{}{}", start, mark == std::string_view::npos ? '~' : value[mark],
                     size_bytes);
}

}  // namespace recount::torture::stores
