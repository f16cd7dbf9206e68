#include "torture/sql/workload/table_design.h"

#include <algorithm>
#include <array>

#include "base/text.h"

namespace recount::torture {
namespace {

using Column = TableShape::Column;
using Key = TableShape::Key;

constexpr std::string_view kPrimary = "PRIMARY";
constexpr size_t kMaxKeys = 64;

constexpr std::array kColumnTypes{"bigint",       "bigint unsigned", "tinyint",  "decimal(38,4)",
                                  "double",       "varchar(40)",     "char(20)", "varchar(700)",
                                  "varchar(700)", "varbinary(40)",   "date",     "datetime",
                                  "longtext",     "enum('a','b')"};

std::string definition_of(const Column& column) {
  return fmt::format("{} {}{}{}", column.name,
                     column.type.starts_with("enum") ? column.type : to_upper(column.type),
                     column.nullable ? "" : " NOT NULL", column.is_id ? " AUTO_INCREMENT" : "");
}

std::string definition_of(const Key& key) {
  const std::string kind = key.name == kPrimary
                               ? "PRIMARY KEY"
                               : fmt::format("{}KEY {}", key.unique ? "UNIQUE " : "", key.name);
  return fmt::format("{} ({})", kind, join(key.columns, ", "));
}

bool starts_with_id(const Key& key) { return split(key.columns.front(), ' ').front() == "id"; }

std::vector<size_t> extra_columns(const TableShape& shape) {
  std::vector<size_t> positions;
  for (size_t i = 0; i < shape.columns.size(); ++i) {
    if (is_extra(shape.columns[i])) positions.push_back(i);
  }
  return positions;
}

}  // namespace

bool is_extra(const Column& column) {
  return column.name != "id" && column.name != "lane" && column.name != "u" && column.name != "v";
}

TableShape TableDesigner::basic_table() const {
  TableShape shape{{{.name = "id", .type = "int", .is_id = true}, {"u", "int"}, {"v", "int"}},
                   {{std::string(kPrimary), true, {"id"}}, unique_key("u", "u")}};
  if (has_lanes_) shape.columns.insert(shape.columns.begin() + 1, {"lane", "int"});
  return shape;
}

TableShape TableDesigner::draw_table() {
  TableShape shape = basic_table();
  if (!scale_.is_varied) return shape;
  shape.columns.front().type = draw_id_type();
  if (random_.one_in(2)) add_id_keys(shape);

  const auto add_column = [&](Column column) {
    const auto place = static_cast<ptrdiff_t>(random_.below(2));
    shape.columns.insert(shape.columns.begin() + place, std::move(column));
  };
  const uint64_t usual_columns = random_.one_in(2) ? 0 : random_.between(1, 3);
  for (uint64_t i = 0; i < std::max(usual_columns, scale_.columns); ++i) add_column(draw_column());
  if (scale_.value_bytes > 0) add_column({fresh_name('c'), "longtext"});

  const uint64_t keys = scale_.columns > 0 && !scale_.has_large_tables() && random_.one_in(2)
                            ? std::min<uint64_t>(scale_.columns, kMaxKeys - shape.keys.size())
                            : random_.below(usual_columns + 2);
  for (uint64_t i = 0; i < keys; ++i) {
    const auto place = static_cast<ptrdiff_t>(random_.below(shape.keys.size() + 1));
    shape.keys.insert(shape.keys.begin() + place, draw_key(shape));
  }
  return shape;
}

std::string TableDesigner::definitions_of(const TableShape& shape) {
  std::vector<std::string> parts;
  parts.reserve(shape.columns.size() + shape.keys.size());
  for (const Column& column : shape.columns) parts.push_back(definition_of(column));
  for (const Key& key : shape.keys) parts.push_back(definition_of(key));
  return join(parts, ", ");
}

// A narrow type soon ends, and with it the promise, so the wide ones come more often.
std::string TableDesigner::draw_id_type() {
  constexpr std::array kTypes{"tinyint", "smallint", "mediumint", "int",
                              "int",     "bigint",   "bigint",    "bigint"};
  const char* type = random_.pick(kTypes);
  return fmt::format("{}{}", type, random_.one_in(2) ? " unsigned" : "");
}

Column TableDesigner::draw_column() { return {fresh_name('c'), random_.pick(kColumnTypes)}; }

// In place of the plain primary key.
void TableDesigner::add_id_keys(TableShape& shape) {
  Key& key = shape.keys.front();
  key.columns.front() += random_.one_in(4) ? " DESC" : "";
  if (random_.one_in(3)) key.columns.emplace_back("v");
  if (random_.one_in(3)) return;
  key.name = fresh_name('k');
  key.unique = random_.one_in(2);
  // The rows are then kept in no order of their own, or in one that an UPDATE changes.
  if (random_.one_in(3)) shape.keys.push_back({std::string(kPrimary), true, {"v", "id"}});
}

Key TableDesigner::draw_key(const TableShape& shape) {
  const std::vector<size_t> extras = extra_columns(shape);
  if (extras.empty() || random_.one_in(4)) {
    return random_.one_in(2) ? Key{fresh_name('k'), random_.one_in(2), {"id", "u"}}
                             : Key{fresh_name('k'), false, {"v"}};
  }
  const Column& column = shape.columns[random_.pick(extras)];
  std::string part = column.name;
  if (column.type == "longtext") part += fmt::format("({})", random_.between(600, 700));
  if (random_.one_in(4)) return {fresh_name('k'), false, {part}};
  Key key = unique_key(fresh_name('k'), part);
  // A type with few values would reject most rows by itself.
  const bool has_few_values = column.type.starts_with("enum") || column.type.starts_with("tinyint");
  if (has_few_values || random_.one_in(3)) key.columns.emplace_back("u");
  return key;
}

Key TableDesigner::unique_key(std::string name, std::string part) const {
  Key key{std::move(name), true, {std::move(part)}};
  if (has_lanes_) key.columns.insert(key.columns.begin(), "lane");
  return key;
}

std::string TableDesigner::fresh_name(char initial) {
  return fmt::format("{}{}", initial, ++names_);
}

std::string TableDesigner::change_columns(TableShape& shape) {
  const std::vector<size_t> extras = extra_columns(shape);
  if (extras.empty() || random_.one_in(3)) {
    const Column& added = *shape.columns.insert(shape.columns.begin(), draw_column());
    const bool has_default = added.maximum() && random_.one_in(2);
    return fmt::format("ADD COLUMN {}{} FIRST", definition_of(added),
                       has_default ? " DEFAULT 7" : "");
  }
  const auto column = shape.columns.begin() + static_cast<ptrdiff_t>(random_.pick(extras));
  const std::string old_name = column->name;
  if (random_.one_in(3)) {
    shape.columns.erase(column);
    return "DROP COLUMN " + old_name;
  }
  column->name = fresh_name('c');
  if (random_.one_in(2)) return fmt::format("RENAME COLUMN {} TO {}", old_name, column->name);
  column->type = column->maximum() ? "decimal(38,4)" : "varchar(700)";
  return fmt::format("CHANGE COLUMN {} {}", old_name, definition_of(*column));
}

std::string TableDesigner::change_keys(TableShape& shape) {
  if (!shape.keys.empty() && random_.one_in(2)) {
    const auto key = shape.keys.begin() + static_cast<ptrdiff_t>(random_.below(shape.keys.size()));
    const Key dropped = std::move(*key);
    shape.keys.erase(key);
    std::string drop = dropped.name == kPrimary ? "DROP PRIMARY KEY" : "DROP KEY " + dropped.name;
    if (!starts_with_id(dropped)) return drop;
    // The id needs some key.
    const bool has_primary = std::any_of(shape.keys.begin(), shape.keys.end(),
                                         [](const Key& each) { return each.name == kPrimary; });
    Key other{fresh_name('k'), random_.one_in(2), {"id"}};
    if (other.unique && !has_primary && random_.one_in(2)) other.name = kPrimary;
    return fmt::format("{}, ADD {}", drop, definition_of(shape.keys.emplace_back(other)));
  }
  const Key added = random_.one_in(3) ? unique_key(fresh_name('k'), "u") : draw_key(shape);
  return "ADD " + definition_of(shape.keys.emplace_back(added));
}

std::string TableDesigner::change_id_type(TableShape& shape) {
  const std::optional<size_t> id = shape.id_position();
  if (!id) return regain_id(shape);
  shape.columns[*id].type = draw_id_type();
  return "MODIFY " + definition_of(shape.columns[*id]);
}

std::string TableDesigner::lose_id(TableShape& shape) {
  const std::optional<size_t> id = shape.id_position();
  if (!id) return "FORCE";
  shape.columns[*id].is_id = false;
  if (random_.one_in(2)) return "MODIFY " + definition_of(shape.columns[*id]);
  shape.columns.erase(shape.columns.begin() + static_cast<ptrdiff_t>(*id));
  // A key that had more than the id would now be unique in the rest alone.
  std::string clauses = "DROP COLUMN id";
  std::erase_if(shape.keys, [&](const Key& key) {
    const bool has_id = starts_with_id(key) || key.columns.back() == "id";
    if (has_id) clauses += key.name == kPrimary ? ", DROP PRIMARY KEY" : ", DROP KEY " + key.name;
    return has_id;
  });
  return clauses;
}

std::string TableDesigner::regain_id(TableShape& shape) {
  if (const std::optional<size_t> id = shape.find("id")) {
    shape.columns[*id].is_id = true;
    return "MODIFY " + definition_of(shape.columns[*id]);
  }
  const Column id{.name = "id", .type = draw_id_type(), .is_id = true};
  shape.columns.insert(shape.columns.begin(), id);
  return fmt::format("ADD COLUMN {} FIRST, ADD {}", definition_of(id),
                     definition_of(shape.keys.emplace_back(Key{fresh_name('k'), true, {"id"}})));
}

}  // namespace recount::torture
