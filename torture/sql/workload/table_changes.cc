#include "torture/sql/workload/table_changes.h"

#include <algorithm>

#include "base/text.h"
#include "torture/sql/workload/table_design.h"

namespace recount::torture {

uint64_t TableChanges::first_id(uint64_t maximum) {
  if (random_.one_in(2)) return 1;
  return random_.one_in(3) ? near_a_boundary(random_, maximum)
                           : random_.between(2, std::min<uint64_t>(500, maximum / 2));
}

void TableChanges::drop() {
  sketch_.add_on_table("DROP TABLE {0}");
  create();
}

void TableChanges::rename() {
  const std::string other = sketch_.unused_name();
  alter("RENAME TO " + other);
  sketch_.tables[other] = sketch_.table();
  sketch_.tables.erase(std::exchange(sketch_.name, other));
}

TableShape TableChanges::draw_columns(const std::vector<const char*>& types) {
  TableShape shape{{{.name = "id", .type = "bigint", .is_id = true}}};
  if (sketch_.has_lanes) shape.columns.push_back({"lane", "int"});
  shape.columns.insert(shape.columns.end(), {{"u", "int"}, {"v", "int"}});
  for (uint64_t left = std::max(random_.below(3), sketch_.scale.columns); left > 0; --left)
    shape.columns.push_back({sketch_.fresh_name('c'), random_.pick(types)});
  if (sketch_.scale.value_bytes > 0) shape.columns.push_back({sketch_.fresh_name('c'), "text"});
  return shape;
}

std::string TableChanges::definitions_of(const TableShape& shape, const std::string& id) {
  std::vector<std::string> parts;
  parts.reserve(shape.columns.size());
  for (const TableShape::Column& column : shape.columns)
    parts.push_back(
        fmt::format("{} {}", column.name, column.name == "id" ? id : to_upper(column.type)));
  return join(parts, ", ");
}

void TableChanges::change_column(const std::vector<const char*>& types) {
  std::vector<TableShape::Column>& columns = sketch_.table().shape.columns;
  const auto column =
      std::find_if(columns.begin() + static_cast<ptrdiff_t>(random_.below(columns.size())),
                   columns.end(), is_extra);
  if (column == columns.end() || random_.one_in(3)) {
    const TableShape::Column& added =
        columns.emplace_back(TableShape::Column{sketch_.fresh_name('c'), random_.pick(types)});
    return alter(fmt::format("ADD COLUMN {} {}{}", added.name, to_upper(added.type),
                             added.maximum() ? " DEFAULT 7" : ""));
  }
  const std::string old_name = std::exchange(column->name, sketch_.fresh_name('c'));
  if (random_.one_in(2))
    return alter(fmt::format("RENAME COLUMN {} TO {}", old_name, column->name));
  columns.erase(column);
  alter("DROP COLUMN " + old_name);
}

// A unique key starts with the lane, so that no connection can meet another's row.
void TableChanges::add_index(bool is_unique, std::string_view how) {
  TableShape& shape = sketch_.table().shape;
  TableShape::Key key{
      sketch_.fresh_name('k'), is_unique, {is_unique ? "u" : random_.pick(shape.columns).name}};
  if (is_unique && sketch_.has_lanes) key.columns.insert(key.columns.begin(), "lane");
  sketch_.add_on_table("CREATE {1}INDEX {2}{3} ON {0} ({4})", is_unique ? "UNIQUE " : "", how,
                       key.name, join(key.columns, ", "));
  shape.keys.push_back(std::move(key));
}

void TableChanges::drop_index() {
  std::vector<TableShape::Key>& keys = sketch_.table().shape.keys;
  const auto key = std::find_if(keys.begin(), keys.end(),
                                [](const auto& each) { return each.name.starts_with('k'); });
  if (key == keys.end()) return add_index(random_.one_in(2));
  sketch_.add("DROP INDEX " + key->name);
  keys.erase(key);
}

}  // namespace recount::torture
