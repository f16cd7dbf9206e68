#include "torture/sql/workload/fitting_values.h"

#include "base/text.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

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
