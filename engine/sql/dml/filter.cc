#include "engine/sql/dml/filter.h"

#include <algorithm>

namespace recount::sql {
namespace {

using dictionary::Direction;
using engine::Bounds;
using engine::Int128;
using engine::StoredRow;

// What one comparison of an integer column with a whole number says about that column.
std::optional<Bounds> bounds_of(const Expr& condition, const Schema& schema) {
  if (condition.kind != Expr::Kind::call || condition.arguments.size() != 2) return std::nullopt;
  const Expr& subject = condition.arguments[0];
  const engine::Number* number = condition.arguments[1].value.number();
  if (subject.kind != Expr::Kind::column || number == nullptr || number->scale != 0) {
    return std::nullopt;
  }
  const size_t index = schema.column(subject.name);
  const engine::Column& column = schema.columns[index];
  if (column.type != engine::Type::integer) return std::nullopt;
  Bounds bounds{index, column.minimum(), column.maximum()};
  const std::string& name = condition.name;
  if (name == "=" || name == ">=" || name == ">") bounds.low = std::max(bounds.low, number->units);
  if (name == "=" || name == "<=" || name == "<")
    bounds.high = std::min(bounds.high, number->units);
  return bounds;
}

// Bounds that an index can use, and that hold every row that satisfies WHERE.
std::optional<Bounds> plan(const engine::Table& table, const Filter& filter) {
  std::optional<Bounds> best;
  if (!filter.where) return best;
  walk(*filter.where, [&](const Expr& condition) {
    const std::optional<Bounds> bounds = bounds_of(condition, table.schema());
    if (bounds && best && bounds->column == best->column) {
      best = {best->column, std::max(best->low, bounds->low), std::min(best->high, bounds->high)};
    } else if (bounds && table.can_seek(*bounds) && (!best || bounds->low == bounds->high)) {
      best = bounds;
    }
    return condition.kind == Expr::Kind::call && condition.name == "AND";
  });
  return best;
}

void scan_matches(Session& session, const Relation& relation, const Filter& filter,
                  Direction direction, const engine::Table::RowVisitor& visit) {
  if (filter.where) check_names(*filter.where, &relation.schema());
  const auto visit_match = [&](std::string_view key, Row&& row) {
    return !satisfies(session, relation.schema(), filter, row) || visit(key, std::move(row));
  };
  if (relation.forced_index) {
    for (StoredRow& found :
         relation.table->read_through(session.transaction, *relation.forced_index)) {
      if (!visit_match(found.key, std::move(found.row))) return;
    }
  } else if (relation.table) {
    relation.table->scan(session.transaction, plan(*relation.table, filter), direction,
                         visit_match);
  }
  for (Row row : relation.made_rows) {
    if (!visit_match("", std::move(row))) return;
  }
}

bool scan_gives_order(const Relation& relation, const Filter& filter) {
  if (filter.order.size() != 1 || !relation.table || relation.forced_index)
    return filter.order.empty();
  const Expr& key = filter.order.front().key;
  return key.kind == Expr::Kind::column &&
         relation.table->is_ordered_by(relation.schema().column(key.name));
}

void sort_rows(Session& session, const Schema& schema, const Filter& filter,
               std::vector<StoredRow>& rows) {
  std::vector<std::pair<Row, StoredRow>> keyed;
  keyed.reserve(rows.size());
  for (StoredRow& stored : rows) {
    Row keys;
    for (const Filter::Order& order : filter.order) {
      keys.push_back(evaluate(order.key, {session, &schema, &stored.row}));
    }
    keyed.emplace_back(std::move(keys), std::move(stored));
  }
  std::stable_sort(keyed.begin(), keyed.end(), [&](const auto& a, const auto& b) {
    for (size_t i = 0; i < filter.order.size(); ++i) {
      const std::strong_ordering order = compare(a.first[i], b.first[i]);
      if (std::is_neq(order)) return std::is_lt(order) != filter.order[i].descending;
    }
    return false;
  });
  for (size_t i = 0; i < rows.size(); ++i) rows[i] = std::move(keyed[i].second);
}

}  // namespace

bool satisfies(Session& session, const Schema& schema, const Filter& filter, const Row& row) {
  return !filter.where || evaluate(*filter.where, {session, &schema, &row}).is_true();
}

void for_each_match(Session& session, const Relation& relation, const Filter& filter,
                    const std::function<void(const Row&)>& visit) {
  scan_matches(session, relation, filter, Direction::ascending, [&](std::string_view, Row&& row) {
    visit(row);
    return true;
  });
}

std::vector<StoredRow> find_rows(Session& session, const Relation& relation, const Filter& filter) {
  for (const Filter::Order& order : filter.order) check_names(order.key, &relation.schema());
  const bool ordered = scan_gives_order(relation, filter);
  const bool descending = ordered && !filter.order.empty() && filter.order.front().descending;
  const uint64_t wanted = engine::advance(filter.offset, filter.limit.value_or(UINT64_MAX), 1);
  std::vector<StoredRow> rows;
  scan_matches(session, relation, filter, descending ? Direction::descending : Direction::ascending,
               [&](std::string_view key, Row&& row) {
                 rows.push_back({std::string(key), std::move(row)});
                 return !ordered || rows.size() < wanted;
               });
  if (!ordered) sort_rows(session, relation.schema(), filter, rows);
  if (rows.size() > wanted) rows.resize(wanted);
  const auto skipped = static_cast<ptrdiff_t>(std::min<uint64_t>(filter.offset, rows.size()));
  rows.erase(rows.begin(), rows.begin() + skipped);
  return rows;
}

void for_each_locked(Session& session, const TablePtr& table, const Filter& filter,
                     const std::function<void(const StoredRow&)>& visit) {
  for (StoredRow& found : find_rows(session, {table}, filter)) {
    std::optional<Row> current = table->lock_row(session.transaction, found.key);
    if (!current) continue;
    if (*current == found.row || satisfies(session, table->schema(), filter, *current)) {
      visit({std::move(found.key), std::move(*current)});
    }
  }
}

}  // namespace recount::sql
