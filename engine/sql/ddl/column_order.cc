#include "engine/sql/ddl/column_order.h"

#include <algorithm>

#include "engine/collation.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Code;
using Columns = std::vector<PlacedColumn>;

Columns::iterator find(Columns& columns, const std::string& name) {
  return std::find_if(columns.begin(), columns.end(),
                      [&](const PlacedColumn& each) { return engine::same_name(each.name, name); });
}

[[noreturn]] void refuse_unknown_column(const std::string& name) {
  refuse(Code::unknown_column, "Unknown column '{}'", name);
}

void drop(Columns& columns, const AlterTable::Drop& dropped) {
  if (const auto found = find(columns, dropped.name); found != columns.end()) {
    columns.erase(found);
  } else if (!dropped.optional) {
    refuse(Code::nothing_to_drop, "Can't DROP '{}'; check that the column exists", dropped.name);
  }
}

// Gives the old columns their clauses and new names. All are looked up before any is renamed, so
// that two can swap.
void redefine(Columns& columns, const AlterTable& alter) {
  std::vector<std::pair<PlacedColumn*, std::string>> names;
  for (const AlterTable::Column& clause : alter.columns) {
    if (clause.old_name.empty()) continue;
    const auto found = find(columns, clause.old_name);
    if (found == columns.end() && clause.optional) continue;
    if (found == columns.end() || found->clause != nullptr) refuse_unknown_column(clause.old_name);
    found->clause = &clause;
    names.emplace_back(&*found, clause.definition.column.name);
  }
  for (const AlterTable::Rename& rename : alter.renamed_columns) {
    const auto found = find(columns, rename.from);
    if (found == columns.end() || found->clause != nullptr) refuse_unknown_column(rename.from);
    names.emplace_back(&*found, rename.to);
  }
  for (auto& [column, name] : names) column->name = std::move(name);
}

void place(Columns& columns, const AlterTable::Column& clause) {
  PlacedColumn column{.name = clause.definition.column.name, .clause = &clause};
  if (!clause.old_name.empty()) {
    const auto old = std::find_if(columns.begin(), columns.end(),
                                  [&](const PlacedColumn& each) { return each.clause == &clause; });
    if (old == columns.end() || (!clause.first && clause.after.empty())) return;
    column = *old;
    columns.erase(old);
  } else if (clause.optional && find(columns, column.name) != columns.end()) {
    return;
  }
  auto position = clause.first ? columns.begin() : columns.end();
  if (!clause.after.empty()) {
    position = find(columns, clause.after);
    if (position == columns.end()) refuse_unknown_column(clause.after);
    ++position;
  }
  columns.insert(position, std::move(column));
}

}  // namespace

Columns order_columns(const std::vector<std::string>& old_names, const AlterTable& alter) {
  Columns columns;
  for (const std::string& name : old_names) columns.push_back({name, columns.size()});
  for (const AlterTable::Drop& dropped : alter.dropped_columns) drop(columns, dropped);
  redefine(columns, alter);
  for (const AlterTable::Column& clause : alter.columns) place(columns, clause);
  if (columns.empty()) {
    refuse(Code::no_column_left,
           "You can't delete all columns with ALTER TABLE; use DROP TABLE instead");
  }
  return columns;
}

}  // namespace recount::sql
