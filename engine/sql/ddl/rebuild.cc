#include "engine/sql/ddl/rebuild.h"

#include "engine/coercion.h"
#include "engine/sql/dml/filter.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::SqlError;

// In the order in which the server reads them, which is the order in which they get their ids.
std::vector<engine::StoredRow> read_rows(Session& session, const Rebuild& rebuild) {
  const Schema& schema = rebuild.old.schema();
  const engine::Index* key = schema.clustering_key();
  Filter filter{.order = rebuild.alter.order};
  if (key != nullptr && session.engine.policy().transactional) {
    if (schema.has_primary_key()) filter.order.clear();
    for (const engine::Index::Part& part : key->parts)
      filter.order.push_back(
          {{.kind = Expr::Kind::column, .name = schema.columns[part.column].name}});
  }
  return find_rows(session, {session.engine.find_table(rebuild.old.name())}, filter);
}

class Copier {
 public:
  Copier(Session& session, const Rebuild& rebuild, const engine::Table& draft, uint64_t rows)
      : session_(session), rebuild_(rebuild), draft_(draft) {
    if (!draft.counter()) return;
    allocation_.emplace(*draft.counter(),
                        engine::Allocation::Shape{.grid = session.variables.grid(), .rows = rows},
                        session.engine.locks(), session.transaction.owner());
    const std::optional<size_t> origin = rebuild.altered.origins[*draft.auto_column()];
    keeps_zero_ =
        origin && (origin == rebuild.old.auto_column() || !session.variables.zero_asks_for_value());
  }

  // Returns false if IGNORE drops the row.
  bool copy(const Row& old) {
    Row row;
    row.reserve(draft_.schema().columns.size());
    for (const Column& column : draft_.schema().columns) {
      const std::optional<size_t> origin = rebuild_.altered.origins[row.size()];
      row.push_back(origin ? convert(column, old[*origin], rebuild_.old.schema().columns[*origin])
                           : first_value(column));
    }
    if (allocation_) assign_id(row);
    const std::optional<engine::Conflict> conflict = draft_.insert(session_.transaction, row);
    if (allocation_) allocation_->inserted(draft_.id_of(row), conflict.has_value());
    if (!conflict) return true;
    if (!rebuild_.alter.ignores) throw draft_.duplicate_error(*conflict, row);
    if (allocation_) allocation_->row_dropped();
    return false;
  }

 private:
  bool is_lenient() const {
    return rebuild_.alter.ignores || !session_.variables.mode().is_strict();
  }

  void complain(const SqlError& problem) {
    if (!is_lenient()) throw SqlError(problem);
    session_.warn(problem);
  }

  // `was` is the column that the value comes from, if any.
  Value fit(const Column& column, const Value& value, const Column* was = nullptr) {
    const bool checks_dates = was == nullptr || rebuild_.copies;
    engine::Coerced coerced =
        coerce(column, value, checks_dates ? session_.variables.zero_dates() : engine::ZeroDates());
    if (coerced.problem)
      complain({code_for(coerced.problem->code(), column, was), coerced.problem->what()});
    return std::move(coerced.value);
  }

  // The servers number some failures of a conversion otherwise than those of an INSERT.
  Code code_for(Code usual, const Column& column, const Column* was) const {
    if (was == nullptr || !was->is_string()) return usual;
    if (usual == Code::too_long && was->declared.starts_with("var") &&
        column.declared.starts_with("var"))
      return Code::data_truncated;
    const bool is_no_number = column.is_numeric() && usual != Code::out_of_range;
    return is_no_number && session_.server().is_mariadb ? Code::wrong_value : usual;
  }

  Value convert(const Column& column, const Value& value, const Column& was) {
    if (value.is_null() && !column.nullable && !column.auto_increment) {
      const bool says_null = !rebuild_.copies && !session_.server().is_mariadb;
      complain({says_null ? Code::null_in_rows : Code::data_truncated,
                fmt::format("Column '{}' cannot be NOT NULL: a row has NULL there", column.name)});
      return zero_value(column);
    }
    return fit(column, value, &was);
  }

  Value first_value(const Column& column) {
    if (column.defaults_to_now) return fit(column, session_.now());
    if (column.default_text) return fit(column, default_value(column));
    if (column.nullable || column.auto_increment) return {};
    return fit(column, zero_value(column));
  }

  void assign_id(Row& row) {
    Value& id = row[*draft_.auto_column()];
    // MariaDB makes 0 of NULL before it looks whether 0 asks for a value.
    if (id.is_null() && keeps_zero_ && session_.server().is_mariadb) id = Value::integer(0);
    if (!id.is_null() && (id.is_true() || keeps_zero_))
      return allocation_->use_explicit(draft_.id_of(row));
    id = Value::integer(allocation_->generate(is_lenient()));
  }

  Session& session_;
  const Rebuild& rebuild_;
  const engine::Table& draft_;
  std::optional<engine::Allocation> allocation_;
  bool keeps_zero_ = false;
};

}  // namespace

uint64_t copy_rows(Session& session, const Rebuild& rebuild, const engine::Table& draft) {
  const std::vector<engine::StoredRow> rows = read_rows(session, rebuild);
  Copier copier(session, rebuild, draft, rows.size());
  uint64_t copied = 0;
  for (const engine::StoredRow& stored : rows) copied += copier.copy(stored.row) ? 1 : 0;
  return copied;
}

}  // namespace recount::sql
