#include "engine/sql/dml/select.h"

#include "base/text.h"
#include "engine/collation.h"

namespace recount::sql {
namespace {

Relation open_relation(Session& session, const Select& select) {
  if (select.table.name.empty()) return {.made_rows = {Row()}};
  if (!equal_ignoring_case(select.table.database, "information_schema")) {
    const auto mode = select.locks_rows ? engine::Locks::kWriteSome : engine::Locks::kReadSome;
    Relation relation{session.open_table(select.table, mode)};
    if (select.forced_index.empty()) return relation;
    relation.forced_index = relation.schema().find_index(select.forced_index);
    if (relation.forced_index) return relation;
    refuse(Code::no_such_key, "Key '{}' doesn't exist in table '{}'", select.forced_index,
           select.table.name);
  }
  if (!equal_ignoring_case(select.table.name, "TABLES")) {
    engine::refuse_unsupported("information_schema." + select.table.name);
  }
  const std::string text = to_upper(select.text);
  return describe_tables(
      session, text.find("TABLE_ROWS") != std::string::npos || text.find('*') != std::string::npos);
}

std::vector<Select::Item> expand_stars(const Select& select, const Schema& schema) {
  std::vector<Select::Item> items;
  for (const Select::Item& item : select.items) {
    if (item.value) {
      check_names(*item.value, &schema);
      items.push_back(item);
      continue;
    }
    if (select.table.name.empty()) refuse(Code::no_tables_used, "SELECT * needs a table");
    for (const engine::Column& column : schema.columns) {
      items.push_back({Expr{.kind = Expr::Kind::column, .name = column.name}, column.name});
    }
  }
  return items;
}

// ORDER BY may name an item by its label or its position.
Filter resolve_order(Filter filter, const std::vector<Select::Item>& items) {
  for (Filter::Order& order : filter.order) {
    for (size_t i = 0; i < items.size(); ++i) {
      const bool labelled = order.key.kind == Expr::Kind::column && order.key.table.name.empty() &&
                            engine::same_name(order.key.name, items[i].label);
      if (labelled || order.key.value == Value::integer(engine::Int128{i} + 1)) {
        order.key = *items[i].value;
        break;
      }
    }
  }
  return filter;
}

void accumulate(const Expr& aggregate, const Scope& scope, Value& result) {
  const Value value =
      aggregate.arguments.empty() ? Value::integer(1) : evaluate(aggregate.arguments[0], scope);
  if (value.is_null()) return;
  if (aggregate.name == "COUNT") {
    result = Value(result.to_number() + engine::Number{1});
  } else if (aggregate.name == "SUM") {
    result = Value(result.to_number() + value.to_number());
  } else if (result.is_null() || std::is_gt(compare(value, result)) == (aggregate.name == "MAX")) {
    result = value;
  }
}

std::map<const Expr*, Value> find_aggregates(const std::vector<Select::Item>& items) {
  std::map<const Expr*, Value> aggregates;
  for (const Select::Item& item : items) {
    walk(*item.value, [&](const Expr& part) {
      if (part.kind != Expr::Kind::aggregate) return true;
      aggregates[&part] = part.name == "COUNT" ? Value::integer(0) : Value();
      return false;
    });
  }
  return aggregates;
}

// An expression has no declared type here, so this takes one that holds all of its values.
engine::Column column_for_values(const Session& session, const Selected& selected, size_t item) {
  using engine::Type;
  engine::Column column{.declared = "bigint", .size = 64};
  for (const Row& row : selected.rows) {
    const engine::Number* number = row[item].number();
    if (row[item].text() != nullptr) {
      column = {.type = Type::text, .declared = "longtext", .size = UINT32_MAX};
      column.collate_by(row[item].text()->exact ? "binary"
                                                : std::string(session.server().collation));
      break;
    }
    if (number == nullptr ||
        (number->scale <= column.scale && number->units == static_cast<int64_t>(number->units)))
      continue;
    const auto scale = std::max(column.scale, static_cast<uint8_t>(number->scale));
    column = {.type = Type::decimal,
              .declared = fmt::format("decimal(38,{})", scale),
              .size = 38,
              .scale = scale};
  }
  return column;
}

}  // namespace

std::vector<engine::Column> columns_for(const Session& session, const Selected& selected) {
  std::vector<engine::Column> columns;
  for (const std::optional<size_t> origin : selected.origins) {
    engine::Column column = origin ? selected.table->schema().columns[*origin]
                                   : column_for_values(session, selected, columns.size());
    column.name = selected.labels[columns.size()];
    if (std::exchange(column.auto_increment, false)) column.default_text = "0";
    columns.push_back(std::move(column));
  }
  return columns;
}

Selected select_rows(Session& session, const Select& select) {
  const Relation relation = open_relation(session, select);
  const Schema& schema = relation.schema();
  const std::vector<Select::Item> items = expand_stars(select, schema);
  Selected selected{.table = relation.table};
  for (const Select::Item& item : items) {
    selected.labels.push_back(item.label);
    selected.origins.push_back(relation.table && item.value->kind == Expr::Kind::column
                                   ? std::optional(schema.column(item.value->name))
                                   : std::nullopt);
  }
  const auto emit = [&](const Scope& scope) {
    Row& row = selected.rows.emplace_back();
    row.reserve(items.size());
    for (size_t i = 0; i < items.size(); ++i) {
      // Looking each column up by its name would make a wide row cost the square of its width.
      const std::optional<size_t> origin =
          scope.row != nullptr ? selected.origins[i] : std::nullopt;
      row.push_back(origin ? (*scope.row)[*origin] : evaluate(*items[i].value, scope));
    }
  };
  const auto emit_row = [&](const engine::StoredRow& found) {
    emit({session, &schema, &found.row});
  };

  std::map<const Expr*, Value> aggregates = find_aggregates(items);
  const Filter filter = resolve_order(select.filter, items);
  if (!aggregates.empty()) {
    for_each_match(session, relation, filter, [&](const Row& row) {
      for (auto& entry : aggregates)
        accumulate(*entry.first, {session, &schema, &row}, entry.second);
    });
    if (filter.limit != 0 && filter.offset == 0) {
      emit({.session = session, .schema = &schema, .aggregates = &aggregates});
    }
  } else if (select.locks_rows && relation.table) {
    for_each_locked(session, relation.table, filter, emit_row);
  } else {
    for (const engine::StoredRow& found : find_rows(session, relation, filter)) emit_row(found);
  }
  return selected;
}

Reply to_reply(const Selected& selected) {
  Reply reply{.columns = selected.labels};
  reply.rows.reserve(selected.rows.size());
  for (const Row& row : selected.rows) {
    std::vector<Cell>& cells = reply.rows.emplace_back();
    cells.reserve(row.size());
    for (const Value& value : row) cells.push_back(value.to_cell());
  }
  return reply;
}

Reply run(Session& session, const Select& select) { return to_reply(select_rows(session, select)); }

}  // namespace recount::sql
