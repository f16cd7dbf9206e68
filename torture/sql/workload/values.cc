#include "torture/sql/workload/values.h"

#include <algorithm>
#include <array>

#include "torture/sql/workload/scale.h"

namespace recount::torture {
namespace {

constexpr uint64_t kRoomForManyBytes = uint64_t{96} << 10;
constexpr uint64_t kLongestKeyBytes = 511;  // in a dictionary

}  // namespace

ValueMaker::ValueMaker(Random& random, uint64_t longest_bytes)
    : random_(random),
      longest_bytes_(longest_bytes),
      bytes_left_(longest_bytes == 0 ? 0 : 2 * longest_bytes + kRoomForManyBytes) {}

std::string ValueMaker::value_for(const TableShape::Column& column, uint64_t serial) {
  const std::string& type = column.type;
  if (column.nullable && random_.one_in(8)) return "NULL";
  if (column.maximum()) return integer(column, serial);
  if (column.text_length() > 0) return text(column.text_length(), serial);
  const char* sign = random_.one_in(2) ? "-" : "";
  if (type.starts_with("decimal"))
    return fmt::format("{}{}{}.25", sign, serial, std::string(random_.below(20), '0'));
  if (type.starts_with("double")) return fmt::format("{}{}.5", sign, serial);
  if (type.starts_with("varbinary")) return fmt::format("x'00{:08x}00ff'", serial);
  if (type.starts_with("enum")) return std::to_string(random_.between(1, 2));
  const std::string day = fmt::format("{}-{:02}-28", 1000 + serial / 12 % 9000, 1 + serial % 12);
  if (type == "date") return fmt::format("'{}'", day);
  if (type.starts_with("datetime")) return fmt::format("'{} 23:59:59'", day);
  return fmt::format("'{}'", serial);
}

std::string ValueMaker::integer(const TableShape::Column& column, uint64_t serial) {
  const uint64_t maximum = *column.maximum();
  const uint64_t magnitude =
      random_.one_in(2) ? serial % maximum : near_a_boundary(random_, maximum);
  return fmt::format("{}{}", !column.is_unsigned() && random_.one_in(3) ? "-" : "", magnitude);
}

// The serial comes last, so that long values differ only past the length of a key.
std::string ValueMaker::text(uint64_t capacity, uint64_t serial) {
  // Of an odd length, so that no two sectors of a long value are alike.
  constexpr std::string_view kFiller = "abcdefg";
  const uint64_t length = std::min(draw_length(), capacity);
  if (length > 2 * kFiller.size() + 8) {
    bytes_left_ -= std::min(bytes_left_, length);
    return fmt::format("CONCAT(REPEAT('{}', {}), '{}{}')", kFiller, (length - 16) / kFiller.size(),
                       kFiller.substr(0, length % kFiller.size()), serial);
  }
  constexpr std::array kOddStarts{"", "s", "S", "é", "😀", "\\0", "a, ", "''", " "};
  if (random_.one_in(12)) return "''";
  const char* end = random_.one_in(8) ? " " : "";
  return fmt::format("'{}{}{}'", random_.pick(kOddStarts), serial, end);
}

uint64_t ValueMaker::draw_length() {
  if (bytes_left_ == 0) return random_.one_in(4) ? random_.between(1, kLongestKeyBytes + 128) : 0;
  if (random_.one_in(2)) return std::min(longest_bytes_, bytes_left_);
  const uint64_t boundary = near_a_boundary(random_, longest_bytes_);
  return boundary + random_.below(32);
}

}  // namespace recount::torture
