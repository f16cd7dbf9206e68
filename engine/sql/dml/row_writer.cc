// Changing rows: the RowWriter, and UPDATE and DELETE, which need little more than that and a
// filter.

#include "engine/sql/dml/row_writer.h"

#include "engine/coercion.h"
#include "engine/sql/dml/filter.h"

namespace recount::sql {

using engine::Column;
using engine::SqlError;

RowWriter::RowWriter(Session& session, TablePtr table, bool ignores,
                     const engine::Allocation::Shape& shape)
    : session_(session), table_(std::move(table)), ignores_(ignores) {
  if (!table_->counter()) return;
  allocation_.emplace(*table_->counter(), shape, session.engine.locks(),
                      session.transaction.owner());
}

Value RowWriter::fit(size_t column, const Value& value) {
  const Column& definition = table_->schema().columns[column];
  if (value.is_null() && !definition.nullable && !definition.auto_increment) {
    const SqlError problem(Code::null_not_allowed,
                           fmt::format("Column '{}' cannot be null", definition.name));
    if (insists_on_not_null_) throw SqlError(problem);
    complain(problem);
    return zero_value(definition);
  }
  engine::Coerced coerced = coerce(definition, value, session_.variables.zero_dates());
  if (coerced.problem) complain(*coerced.problem);
  return std::move(coerced.value);
}

Value RowWriter::default_of(size_t column) {
  const Column& definition = table_->schema().columns[column];
  if (definition.defaults_to_now) return fit(column, session_.now());
  if (definition.default_text) return fit(column, default_value(definition));
  if (definition.nullable || definition.auto_increment) return {};
  if (definition.type != engine::Type::choice) {
    complain({Code::no_default,
              fmt::format("Field '{}' doesn't have a default value", definition.name)});
  }
  return zero_value(definition);
}

Value RowWriter::assigned(size_t column, const Expr& value, const Scope& scope) {
  if (value.kind == Expr::Kind::column_default) return default_of(column);
  session_.stores_strictly = !is_lenient();
  return fit(column, evaluate(value, scope));
}

std::optional<Row> RowWriter::update(const engine::StoredRow& old,
                                     const std::vector<Assignment>& assignments,
                                     const Inserted* inserted) {
  const Schema& schema = table_->schema();
  Row row = old.row;
  std::vector<bool> given(row.size());
  // As in MySQL, each assignment sees the ones before it.
  for (const Assignment& assignment : assignments) {
    const size_t column = schema.column(assignment.column);
    row[column] = assigned(column, assignment.value, {session_, &schema, &row, inserted});
    given[column] = true;
    if (column == table_->auto_column() && row[column].is_null()) {
      complain(
          {Code::null_not_allowed, fmt::format("Column '{}' cannot be null", assignment.column)});
      row[column] = Value::integer(0);
    }
  }
  if (row == old.row) return std::nullopt;
  for (size_t column = 0; column < row.size(); ++column) {
    if (schema.columns[column].updates_to_now && !given[column])
      row[column] = fit(column, session_.now());
  }
  return overwrite(old, row) ? std::optional(std::move(row)) : std::nullopt;
}

bool RowWriter::overwrite(const engine::StoredRow& old, const Row& row) {
  if (allocation_) allocation_->writing();
  if (const auto conflict = table_->update(session_.transaction, old, row)) {
    duplicate(*conflict, row);
    return false;
  }
  const uint64_t id = table_->id_of(row);
  if (id != table_->id_of(old.row)) allocation_->updated(id);
  return true;
}

// Without transactions, a statement that has changed a row would rather finish than stop halfway.
bool RowWriter::is_lenient() const {
  const bool halfway = !session_.variables.mode().has(SqlMode::Flag::strict_all_tables) &&
                       !session_.engine.policy().transactional &&
                       session_.transaction.mark().writes > 0;
  return ignores_ || !session_.variables.mode().is_strict() || halfway;
}

void RowWriter::complain(const SqlError& problem) {
  if (!is_lenient()) throw SqlError(problem);
  session_.warn(problem);
}

void RowWriter::duplicate(const engine::Conflict& conflict, const Row& row) {
  if (!ignores_) throw table_->duplicate_error(conflict, row);
  session_.warn(table_->duplicate_error(conflict, row));
}

void RowWriter::end_statement() {
  if (first_generated_ != 0) session_.last_insert_id = first_generated_;
  if (allocation_) allocation_->end_statement();
}

Reply run(Session& session, const Update& update) {
  const TablePtr table = session.open_table(update.table, engine::Locks::kWriteSome);
  check_names(update.assignments, table->schema());
  Reply reply;
  RowWriter writer(session, table, update.ignores, {.grid = session.variables.grid(), .rows = 0});
  writer.perform([&] {
    for_each_locked(session, table, update.filter, [&](const engine::StoredRow& old) {
      if (writer.update(old, update.assignments, nullptr)) ++reply.affected_rows;
    });
  });
  return reply;
}

Reply run(Session& session, const Delete& erase) {
  const TablePtr table = session.open_table(erase.table, engine::Locks::kWriteSome);
  Reply reply;
  for_each_locked(session, table, erase.filter, [&](const engine::StoredRow& old) {
    table->erase(session.transaction, old);
    ++reply.affected_rows;
  });
  return reply;
}

}  // namespace recount::sql
