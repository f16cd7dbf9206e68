#include "torture/sql/oracle/table_shape.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {

std::optional<uint64_t> TableShape::Column::maximum() const {
  constexpr auto kBits = std::to_array<std::pair<std::string_view, int>>({{"tinyint", 8},
                                                                          {"smallint", 16},
                                                                          {"mediumint", 24},
                                                                          {"int", 32},
                                                                          {"integer", 32},
                                                                          {"bigint", 64}});
  const std::string word = type.substr(0, type.find_first_of("( "));
  for (const auto& [known, bits] : kBits) {
    if (word == known) return UINT64_MAX >> (64 - bits + (is_unsigned() ? 0 : 1));
  }
  return std::nullopt;
}

uint64_t TableShape::Column::text_length() const {
  // A TEXT is measured in bytes, of which a character may take four.
  if (type == "text") return 0xffff / 4;
  if (type == "mediumtext" || type == "longtext") return 0xffffff / 4;
  constexpr std::string_view kVarchar = "varchar(";
  if (!type.starts_with(kVarchar)) return 0;
  return parse_unsigned(split(type.substr(kVarchar.size()), ')').front()).value_or(0);
}

bool TableShape::Column::may_follow_the_clock() const {
  return type.starts_with("timestamp") || type.starts_with("datetime");
}

std::optional<size_t> TableShape::find(const std::string& column) const {
  for (size_t i = 0; i < columns.size(); ++i) {
    if (equal_ignoring_case(columns[i].name, column)) return i;
  }
  return std::nullopt;
}

std::optional<size_t> TableShape::id_position() const {
  for (size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].is_id) return i;
  }
  return std::nullopt;
}

uint64_t TableShape::id_maximum() const {
  const std::optional<size_t> id = id_position();
  return id ? columns[*id].maximum().value_or(INT64_MAX) : 0;
}

std::vector<std::string> TableShape::names() const {
  std::vector<std::string> all;
  all.reserve(columns.size());
  for (const Column& column : columns) all.push_back(column.name);
  return all;
}

void TableShape::mark_keys_on_computed_columns() {
  for (Key& key : keys) {
    for (const std::string& name : key.columns) {
      const std::optional<size_t> column = find(name);
      key.is_partial |= !column || columns[*column].is_computed;
    }
  }
}

std::string TableShape::text() const {
  std::vector<std::string> parts;
  parts.reserve(columns.size() + keys.size());
  for (const Column& column : columns) {
    parts.push_back(fmt::format("{} {}{}{}{}", column.name, column.type,
                                column.nullable ? "" : " not null",
                                column.default_text ? " default " + *column.default_text : "",
                                column.is_id ? " generated" : ""));
  }
  for (const Key& key : keys) {
    parts.push_back(fmt::format("{}key {} ({})", key.unique ? "unique " : "", key.name,
                                join(key.columns, ", ")));
  }
  // Servers list keys in the order in which they last opened them.
  std::sort(parts.begin() + static_cast<ptrdiff_t>(columns.size()), parts.end());
  if (!options.empty()) parts.push_back(options);
  return printable(join(parts, ", "));
}

}  // namespace recount::torture
