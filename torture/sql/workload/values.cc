#include "torture/sql/workload/values.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "torture/sql/workload/scale.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

constexpr uint64_t kRoomForManyBytes = uint64_t{96} << 10;
constexpr uint64_t kLongestKeyBytes = 511;  // in a dictionary

// Of "decimal(10,2)": 10 and 2.
std::vector<uint64_t> sizes_in(const Words& type) {
  std::vector<uint64_t> sizes;
  for (const Word& word : type) {
    if (const std::optional<uint64_t> size = parse_unsigned(word.text)) sizes.push_back(*size);
  }
  return sizes;
}

std::string last_digits(uint64_t serial, uint64_t count) {
  const std::string digits = std::to_string(serial);
  return digits.substr(digits.size() - std::min<uint64_t>(digits.size(), count));
}

// Within 2026, where a table that is partitioned by time is likeliest to have room.
std::optional<std::string> time_value(const Word& type, uint64_t serial) {
  const std::string day = fmt::format("2026-{:02}-{:02}", 1 + serial / 28 % 12, 1 + serial % 28);
  const std::string time = fmt::format("12:{:02}:{:02}", serial / 60 % 60, serial % 60);
  if (type.is("date")) return fmt::format("'{}'", day);
  if (type.is("time")) return fmt::format("'{}'", time);
  if (type.is_one_of({"datetime", "timestamp"})) return fmt::format("'{} {}'", day, time);
  if (type.is("year")) return std::to_string(1970 + serial % 100);
  return std::nullopt;
}

std::optional<std::string> structured_value(const Word& type, Grammar grammar, uint64_t serial) {
  const std::string address =
      fmt::format("10.{}.{}.{}", serial >> 16 & 255, serial >> 8 & 255, serial & 255);
  if (type.is_one_of({"json", "jsonb"})) return fmt::format("'[{}]'", serial);
  if (type.is("uuid")) return fmt::format("'00000000-0000-4000-8000-{:012}'", serial);
  if (type.is_one_of({"inet", "cidr", "inet4"})) return fmt::format("'{}'", address);
  if (type.is("inet6")) return fmt::format("'::ffff:{}'", address);
  if (type.is("macaddr")) return fmt::format("'02{:010x}'", serial);
  if (type.is("xml")) return fmt::format("'<v>{}</v>'", serial);
  if (to_lower(type.text).ends_with("range")) return "'empty'";
  if (type.is("blob") && grammar == Grammar::sqlite) return fmt::format("x'{:08x}'", serial);
  if (type.is("polygon"))
    return grammar == Grammar::mysql
               ? "POLYGON(LINESTRING(POINT(0, 0), POINT(0, 1), POINT(1, 1), POINT(0, 0)))"
               : "'((0,0),(0,1),(1,1))'";
  if (!type.is_one_of({"point", "geometry"})) return std::nullopt;
  return grammar == Grammar::mysql ? fmt::format("POINT({}, 1)", serial % 90)
                                   : fmt::format("'({},1)'", serial);
}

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

std::string fitting_value(const TableShape::Column& column, Grammar grammar, uint64_t serial,
                          Random& random) {
  const Words type = words_of(column.type, grammar);
  const std::vector<uint64_t> sizes = sizes_in(type);
  if (type.empty()) return std::to_string(serial);
  const Word& name = type.front();
  if (column.type.ends_with("[]")) return "'{}'";
  if (name.is_one_of({"boolean", "bool"}) || column.type == "tinyint(1)")
    return serial % 2 == 0 ? "FALSE" : "TRUE";
  if (const std::optional<uint64_t> maximum = column.maximum())
    return std::to_string(1 + (serial - 1) % *maximum);
  // The catalog's type is in lower case, so a label is given by its place.
  if (name.is("enum")) return std::to_string(random.between(1, (type.size() - 2) / 2));
  if (name.is("set")) return "1";
  if (name.is("bit"))
    return grammar == Grammar::mysql
               ? "1"
               : fmt::format("'{}'", std::string(sizes.empty() ? 1 : sizes[0], '1'));
  if (name.is_one_of({"decimal", "numeric", "float", "double", "real"})) {
    const uint64_t digits =
        sizes.empty() ? 6 : sizes[0] - std::min(sizes[0], sizes.size() > 1 ? sizes[1] : 0);
    return digits == 0 ? "0.1" : last_digits(serial, digits);
  }
  if (const auto value = time_value(name, serial)) return *value;
  if (const auto value = structured_value(name, grammar, serial)) return *value;
  return fmt::format("'{}'", last_digits(serial, sizes.empty() ? UINT64_MAX : sizes[0]));
}

}  // namespace recount::torture
