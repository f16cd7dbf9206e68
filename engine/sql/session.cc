#include "engine/sql/session.h"

#include <ctime>

#include "engine/coercion.h"
#include "engine/collation.h"
#include "faults/points/bugs.h"

namespace recount::sql {

namespace {

// Only a planted bug calls this.
void give_ids_back(Session& session) {
  for (const TablePtr& table : session.engine.tables()) {
    if (table->counter()) table->counter()->start_at(table->largest_id(session.transaction) + 1);
  }
}

}  // namespace

Session::Session(engine::Engine& opened)
    : engine(opened), transaction(opened.storage(), opened.locks()), variables(opened.options()) {}

TablePtr Session::open_table(const std::string& name, engine::Locks::Mode mode) {
  const std::string lock = engine::Engine::table_lock(name);
  for (const engine::Locks::Grant& grant : table_locks) {
    if (grant.name == lock && grant.mode == engine::Locks::kShared &&
        mode != engine::Locks::kReadSome) {
      refuse(Code::table_locked_for_read, "Table '{}' is locked for reading; UNLOCK TABLES first",
             name);
    }
  }
  transaction.lock(lock, mode);
  TablePtr table = existing_table(name);
  if (table->schema().discarded && mode != engine::Locks::kExclusive) {
    refuse(Code::tablespace_discarded, "Tablespace has been discarded for table '{}'", name);
  }
  return table;
}

TablePtr Session::existing_table(const std::string& name) const {
  TablePtr table = engine.find_table(name);
  if (table) return table;
  std::string hint;
  for (const TablePtr& other : engine.tables()) {
    if (!engine::look_alike(other->name(), name)) continue;
    hint = fmt::format("; '{}' differs from it in case, in accents, or in how those are encoded",
                       other->name());
  }
  refuse(Code::no_such_table, "Table '{}.{}' doesn't exist{}", database, name, hint);
}

void Session::commit() {
  began = false;
  savepoints.clear();
  transaction.commit(engine.options().flush_at_commit);
}

void Session::roll_back() {
  if (engine.policy().rollback_flushes) transaction.roll_back(engine.options().flush_at_commit);
  abandon();
  if (planted(faults::Bug::rollback_lowers_counter)) give_ids_back(*this);
}

void Session::abandon() {
  began = false;
  savepoints.clear();
  transaction.discard();
}

void Session::unlock_tables() { engine.locks().release(transaction.owner(), table_locks); }

void Session::warn(const engine::SqlError& warning) {
  constexpr size_t kMaxWarnings = 64;
  if (warnings.size() < kMaxWarnings) warnings.push_back(warning);
}

Value Session::now() const {
  return Value::string(
      engine::format_time(engine.options().fixed_time.value_or(std::time(nullptr))));
}

}  // namespace recount::sql
