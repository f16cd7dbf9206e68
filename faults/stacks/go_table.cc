#include "faults/stacks/go_table.h"

#include <cstring>

namespace recount::faults {
namespace {

constexpr uint32_t kGo118 = 0xfffffff0;
constexpr uint32_t kGo120 = 0xfffffff1;
constexpr size_t kHeaderBytes = 72;
constexpr size_t kInstructionBytesAt = 6;

// Of the record of one function.
constexpr uint64_t kNameAt = 4;
constexpr uint64_t kFileTableAt = 20;
constexpr uint64_t kLineTableAt = 24;
constexpr uint64_t kTableCountAt = 28;
constexpr uint64_t kUnitAt = 32;
constexpr uint64_t kRecordBytes = 40;  // Go 1.20 added a line number; further tables follow
constexpr uint64_t kInlineTable = 2;

// Zero past the end.
template <class Number>
Number number_at(std::string_view bytes, uint64_t offset) {
  Number number = 0;
  if (offset < bytes.size() && bytes.size() - offset >= sizeof number)
    std::memcpy(&number, &bytes[offset], sizeof number);
  return number;
}

uint32_t take_varint(std::string_view bytes, uint64_t& offset) {
  uint32_t value = 0;
  for (int shift = 0; shift < 32; shift += 7) {
    const auto byte = number_at<uint8_t>(bytes, offset++);
    value |= static_cast<uint32_t>(byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

bool starts_table(std::string_view bytes) {
  const auto magic = number_at<uint32_t>(bytes, 0);
  return (magic == kGo118 || magic == kGo120) && number_at<uint16_t>(bytes, 4) == 0 &&
         (bytes[kInstructionBytesAt] == 1 || bytes[kInstructionBytesAt] == 4) && bytes[7] == 8;
}

}  // namespace

std::optional<GoTable> GoTable::find_in(std::string_view section, uint64_t text_address) {
  for (; section.size() > kHeaderBytes; section.remove_prefix(8)) {
    if (!starts_table(section)) continue;
    GoTable table(section, text_address);
    if (table.header(Field::text) != 0) table.text_ = table.header(Field::text);
    return table;
  }
  return std::nullopt;
}

uint64_t GoTable::header(Field field) const {
  return number_at<uint64_t>(bytes_, 8 * static_cast<uint64_t>(field));
}

uint64_t GoTable::word(uint64_t offset) const { return number_at<uint32_t>(bytes_, offset); }

std::string GoTable::text(uint64_t offset) const {
  return offset < bytes_.size() ? bytes_.substr(offset, bytes_.find('\0', offset) - offset) : "";
}

// Such a table is a series of pairs: a change of the value, and the length of code that has it.
std::optional<int64_t> GoTable::value_at(uint64_t table, uint64_t offset_in_function) const {
  uint64_t next = header(Field::values) + table;
  int64_t value = -1;
  for (uint64_t end = 0; table != 0;) {
    const uint32_t change = take_varint(bytes_, next);
    const uint64_t length = take_varint(bytes_, next);
    if (length == 0 || (change == 0 && end > 0)) break;
    value += (change & 1) != 0 ? -1 - int64_t{change >> 1} : int64_t{change >> 1};
    end += length * static_cast<uint8_t>(bytes_[kInstructionBytesAt]);
    if (offset_in_function < end) return value;
  }
  return std::nullopt;
}

std::optional<GoTable::Place> GoTable::at(uint64_t address) const {
  // An entry is where a function starts, and where its record is. One more says where the last
  // ends.
  const uint64_t entries = header(Field::entries);
  const auto start_of = [&](uint64_t index) { return word(entries + 8 * index); };
  const uint64_t offset = address - text_;
  uint64_t low = 0;
  uint64_t high = header(Field::functions);
  if (offset < start_of(low) || offset >= start_of(high)) return std::nullopt;
  while (high - low > 1) {
    const uint64_t middle = low + (high - low) / 2;
    (start_of(middle) <= offset ? low : high) = middle;
  }
  const uint64_t record = entries + word(entries + 8 * low + 4);
  Place place{text(header(Field::names) + word(record + kNameAt))};
  const std::optional<int64_t> file = value_at(word(record + kFileTableAt), offset - start_of(low));
  const std::optional<int64_t> line = value_at(word(record + kLineTableAt), offset - start_of(low));
  // In code that was inlined, those would be of another function than the one that is named.
  const uint64_t tables = record + (word(0) == kGo118 ? kRecordBytes : kRecordBytes + 4);
  const bool is_inlined =
      word(record + kTableCountAt) > kInlineTable &&
      value_at(word(tables + 4 * kInlineTable), offset - start_of(low)).value_or(-1) >= 0;
  if (!file || !line || is_inlined) return place;
  const uint64_t index = word(record + kUnitAt) + static_cast<uint64_t>(*file);
  place.file = text(header(Field::files) + word(header(Field::units) + 4 * index));
  place.line = *line;
  return place;
}

}  // namespace recount::faults
