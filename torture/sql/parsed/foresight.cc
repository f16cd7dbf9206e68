#include "torture/sql/parsed/foresight.h"

#include <algorithm>

#include "base/text.h"
#include "engine/collation.h"
#include "engine/sql/ddl/alter_schema.h"
#include "engine/sql_error.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/oracle/patterns.h"

namespace recount::torture {
namespace {

// For each column of the result, which cell of a source row it keeps; none if that is unknown.
using Sources = std::vector<std::optional<size_t>>;

std::vector<std::string> patterns_from(const Sources& sources, const sql::Reply& reply) {
  std::vector<std::string> patterns;
  patterns.reserve(reply.rows.size());
  for (const std::vector<sql::Cell>& row : reply.rows) {
    std::vector<std::string> cells;
    for (const std::optional<size_t> source : sources)
      cells.push_back(source ? cell_text(row.at(*source)) : std::string(1, kAnyText));
    patterns.push_back(join(cells, kCellSeparator));
  }
  return patterns;
}

// Whether every value of that column is a number that an integer column keeps. For the id, 0 asks
// for another.
bool keeps_values(const engine::Column& column, const sql::Reply& reply, size_t source) {
  if (column.type != engine::Type::integer || column.is_bits()) return false;
  return std::all_of(reply.rows.begin(), reply.rows.end(), [&](const std::vector<sql::Cell>& row) {
    const std::optional<uint64_t> number = parse_unsigned(row.at(source).value_or(""));
    return number > 0U && *number <= column.maximum() && std::to_string(*number) == row[source];
  });
}

}  // namespace

std::optional<std::vector<std::string>> foresee_altered(const sql::AlterTable& alter,
                                                        const sql::Reply& before) {
  Sources sources;
  try {
    for (const sql::PlacedColumn& column : sql::order_columns(before.columns, alter)) {
      const bool kept =
          column.origin && (column.clause == nullptr ||
                            keeps_values(column.clause->definition.column, before, *column.origin));
      sources.push_back(kept ? column.origin : std::nullopt);
    }
  } catch (const engine::SqlError&) {
    return std::nullopt;
  }
  // A new primary key turns NULL into something else, where the sql_mode lets it.
  for (const sql::KeyDefinition& key : alter.keys) {
    for (std::optional<size_t>& source : sources) {
      const auto is_null = [&](const std::vector<sql::Cell>& row) { return !row.at(*source); };
      if (key.kind == engine::Index::Kind::primary && source &&
          std::any_of(before.rows.begin(), before.rows.end(), is_null)) {
        source.reset();
      }
    }
  }
  return patterns_from(sources, before);
}

std::vector<std::string> foresee_created(const sql::CreateTable& create,
                                         const sql::Reply& selected) {
  Sources sources;
  for (size_t i = 0; i < selected.columns.size(); ++i) sources.emplace_back(i);
  size_t unselected = 0;
  for (const sql::ColumnDefinition& definition : create.columns) {
    const auto same = std::find_if(
        selected.columns.begin(), selected.columns.end(),
        [&](const auto& name) { return engine::same_name(name, definition.column.name); });
    const auto source = static_cast<size_t>(same - selected.columns.begin());
    if (same == selected.columns.end()) {
      ++unselected;
    } else if (!keeps_values(definition.column, selected, source)) {
      sources[source].reset();
    }
  }
  // An expression's values are stored in a type that the database picks.
  const auto& items = std::get<sql::Select>(create.fill->source).items;
  const bool has_expression = std::any_of(items.begin(), items.end(), [](const auto& item) {
    return item.value && item.value->kind != sql::Expr::Kind::column;
  });
  if (has_expression) sources.assign(sources.size(), std::nullopt);
  sources.insert(sources.begin(), unselected, std::nullopt);
  return patterns_from(sources, selected);
}

}  // namespace recount::torture
