// ALTER TABLE. It waits for the transactions that have used the table, and is then one record in
// the redo log: the new definition, the rows if their layout changes, and the counter.
//
// A real server either copies a table or changes it in place, and the counter comes out
// differently. The engine stores both alike, and follows the server's choice only for the counter
// and the errors. engine/counter.h numbers the rules cited here.

#include <algorithm>

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/sql/databases.h"
#include "engine/sql/ddl/alter_schema.h"
#include "engine/sql/ddl/make_schema.h"
#include "engine/sql/dml/filter.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Index;
using engine::SqlError;
using Algorithm = AlterTable::Algorithm;

// A table's rows are copied into a draft of its new definition. Nothing of it is logged or seen
// until the whole ALTER TABLE is, which is what makes that atomic.
struct Rebuild {
  const engine::Table& old;
  const AlteredSchema& altered;
  const AlterTable& alter;
  bool copies;  // the real server would use ALGORITHM=COPY
};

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

// Gives an id to each row that needs one, from the draft's counter. Returns how many rows it holds.
uint64_t copy_rows(Session& session, const Rebuild& rebuild, const engine::Table& draft) {
  const std::vector<engine::StoredRow> rows = read_rows(session, rebuild);
  Copier copier(session, rebuild, draft, rows.size());
  uint64_t copied = 0;
  for (const engine::StoredRow& stored : rows) copied += copier.copy(stored.row) ? 1 : 0;
  return copied;
}

bool holds_the_same(const Column& a, const Column& b) {
  return a.type == b.type && a.size == b.size && a.scale == b.scale &&
         a.is_unsigned == b.is_unsigned && a.case_sensitive == b.case_sensitive &&
         a.pads == b.pads && a.choices == b.choices &&
         split(a.declared, '(').front().substr(0, 3) == split(b.declared, '(').front().substr(0, 3);
}

// A longer VARCHAR, or more choices at the end.
bool only_grows(const Column& from, Column to) {
  if (from.declared.starts_with("var") && to.size >= from.size) to.size = from.size;
  if (to.choices.size() > from.choices.size()) to.choices.resize(from.choices.size());
  return holds_the_same(from, to);
}

class Alterer {
 public:
  Alterer(Session& session, const AlterTable& alter, TablePtr table)
      : session_(session),
        policy_(session.engine.policy()),
        alter_(alter),
        old_(table->schema()),
        altered_(alter_schema(session, old_, alter)),
        put_{.before = std::move(table), .name = alter.table.name, .schema = altered_.schema} {}

  Reply run() {
    if (alter_.new_name) take_new_name();
    const bool copies = server_would_copy();
    const uint64_t start = starting_value();
    uint64_t rows = 0;
    if (copies || layout_changes()) {
      put_.filled = session_.engine.draft(put_.name, put_.schema, first_to_give(start, copies));
      rows = copy_rows(session_, {*put_.before, altered_, alter_, copies}, *put_.filled);
    }
    put_.schema.dormant_next = policy_.transactional || put_.schema.auto_column() ? 1 : start;
    if (put_.schema.auto_column()) copies ? count_as_copied(start) : count_in_place(start);
    session_.engine.define({.puts = {put_}}, session_.transaction);
    return {.affected_rows = copies ? rows : 0};
  }

 private:
  void take_new_name() {
    database_for_new_table(session_, *alter_.new_name);
    if (std::exchange(put_.name, alter_.new_name->name) == put_.name) return;
    session_.transaction.lock(engine::Engine::table_lock(put_.name), engine::Locks::kExclusive);
    if (session_.engine.find_table(put_.name))
      refuse(Code::table_exists, "Table '{}' already exists", put_.name);
  }

  // Whether the stored rows and index entries would have to look different.
  bool layout_changes() const {
    const Schema& schema = altered_.schema;
    if (alter_.forces || !alter_.options.engine.empty()) return true;
    if (schema.columns.size() != old_.columns.size()) return true;
    for (size_t i = 0; i < schema.columns.size(); ++i) {
      const Column& was = old_.columns[i];
      const Column& is = schema.columns[i];
      if (altered_.origins[i] != i || !only_grows(was, is) || (was.nullable && !is.nullable) ||
          was.auto_increment != is.auto_increment) {
        return true;
      }
    }
    return !std::equal(
        schema.indexes.begin(), schema.indexes.end(), old_.indexes.begin(), old_.indexes.end(),
        [](const Index& a, const Index& b) { return a.kind == b.kind && a.parts == b.parts; });
  }

  // Why InnoDB could not do it in place; null if it could.
  const char* reason_to_copy() const {
    const Schema& schema = altered_.schema;
    for (size_t i = 0; i < schema.columns.size(); ++i) {
      if (!altered_.origins[i]) continue;
      const Column& was = old_.columns[*altered_.origins[i]];
      const Column& is = schema.columns[i];
      if (!only_grows(was, is) || (is.auto_increment && !was.auto_increment))
        return "Cannot change column type";
      if (was.nullable && !is.nullable && !session_.variables.mode().is_strict())
        return "cannot silently convert NULL values, as required in this SQL_MODE";
    }
    const bool has_successor = schema.has_primary_key() ||
                               (session_.server().is_mariadb && schema.clustering_key() != nullptr);
    if (old_.has_primary_key() && !has_successor)
      return "Dropping a primary key is not allowed without also adding a new primary key";
    if (!alter_.order.empty() || alter_.ignores) return "ORDER BY and IGNORE need a copy";
    return nullptr;
  }

  bool server_would_copy() const {
    const char* reason = reason_to_copy();
    const bool myisam_copies =
        !policy_.transactional && (layout_changes() || alter_.options.auto_increment);
    if (alter_.algorithm == Algorithm::any || alter_.algorithm == Algorithm::copy) {
      return reason != nullptr || myisam_copies || alter_.algorithm == Algorithm::copy ||
             session_.variables.get("old_alter_table").is_true();
    }
    const char* name = alter_.algorithm == Algorithm::instant ? "INSTANT" : "INPLACE";
    if (myisam_copies) {
      refuse(Code::algorithm_not_supported,
             "ALGORITHM={} is not supported for this operation. Try ALGORITHM=COPY", name);
    }
    if (reason == nullptr) return false;
    refuse(Code::algorithm_cannot_do_it,
           "ALGORITHM={} is not supported. Reason: {}. Try ALGORITHM=COPY", name, reason);
  }

  bool drops_id_column() const {
    const auto& origins = altered_.origins;
    return old_.auto_column() &&
           std::find(origins.begin(), origins.end(), old_.auto_column()) == origins.end();
  }

  bool adds_id_column() const { return !altered_.origins[*put_.schema.auto_column()]; }

  // What the statement asks for, or else what the table has.
  uint64_t starting_value() const {
    if (alter_.options.auto_increment) return std::max<uint64_t>(*alter_.options.auto_increment, 1);
    if (drops_id_column()) return 1;
    return put_.before->counter() ? put_.before->counter()->next() : old_.dormant_next;
  }

  // Rule 14: in place, InnoDB numbers rows from the grid's second or third value, unless the grid
  // is 1.
  uint64_t first_to_give(uint64_t start, bool copies) const {
    const engine::Grid grid = session_.variables.grid();
    if (copies || !put_.schema.auto_column() || !adds_id_column()) return start;
    if (grid.increment == 1 && grid.offset == 1) return start;
    const bool has_start =
        alter_.options.auto_increment ? *alter_.options.auto_increment > 0 : start > 1;
    return grid.above(std::max(start, grid.offset) +
                      (!has_start && grid.offset == grid.increment ? grid.increment : 0));
  }

  // Rule 14.
  void count_as_copied(uint64_t start) {
    engine::Counter& counter = *put_.filled->counter();
    const uint64_t above_rows = counter.above(put_.filled->largest_id(session_.transaction));
    put_.next_in_memory = counter.next();
    put_.restart = policy_.copy_saves_reservations ? counter.next() : std::max(start, above_rows);
  }

  // Rules 10 and 13.
  void count_in_place(uint64_t start) {
    if (adds_id_column()) {
      put_.restart = put_.filled->counter()->next();
    } else if (alter_.options.auto_increment) {
      set_counter(*alter_.options.auto_increment);
    } else if (policy_.alter_saves == engine::Policy::AlterSaves::always) {
      put_.restart = start;
    }
  }

  void set_counter(uint64_t asked) {
    engine::Counter& counter = *put_.before->counter();
    const uint64_t largest = put_.before->largest_id(session_.transaction);
    put_.restart = std::max(asked, counter.above(largest));
    if (policy_.alter_uses_grid && largest >= std::max<uint64_t>(asked, 1))
      put_.next_in_memory = counter.grid().above(largest);
    // MySQL's step above 0, on a grid whose offset is 1, lands on 3.
    if (!policy_.alter_uses_grid && asked == 0 && largest == 0 && counter.grid().offset == 1)
      put_.restart = 3;
  }

  Session& session_;
  const engine::Policy& policy_;
  const AlterTable& alter_;
  const Schema& old_;
  const AlteredSchema altered_;
  engine::Definitions::Put put_;
};

}  // namespace

Reply run(Session& session, const AlterTable& alter) {
  TablePtr table = session.open_table(alter.table, engine::Locks::kExclusive);
  if (table->schema().discarded) {
    refuse(Code::tablespace_discarded, "Tablespace has been discarded for table '{}'",
           table->name());
  }
  return Alterer(session, alter, std::move(table)).run();
}

// InnoDB too keeps its keys up to date whatever it is told.
Reply run(Session& session, const ToggleKeys& toggle) {
  session.open_table(toggle.table, engine::Locks::kExclusive);
  return {};
}

}  // namespace recount::sql
