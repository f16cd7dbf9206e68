#include "engine/sql/session.h"

#include <ctime>

#include "engine/coercion.h"
#include "engine/collation.h"
#include "engine/sql/databases.h"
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
    : engine(opened),
      transaction(opened.storage(), opened.locks()),
      variables(opened),
      database(first_database(opened)) {}

TablePtr Session::open_table(const TableName& table_name, engine::Locks::Mode mode) {
  const std::string& name = table_name.name;
  if (server().names_missing_database && mode != engine::Locks::kExclusive &&
      !table_name.database.empty() && !database_exists(engine, table_name.database)) {
    refuse(Code::unknown_database, "Unknown database '{}'", table_name.database);
  }
  // A table of another database is nothing to wait for.
  if (!table_name.database.empty()) existing_table(table_name);
  const std::string lock = engine::Engine::table_lock(name);
  for (const engine::Locks::Grant& grant : table_locks) {
    if (grant.name == lock && grant.mode == engine::Locks::kShared &&
        mode != engine::Locks::kReadSome && mode != engine::Locks::kShared) {
      refuse(Code::table_locked_for_read, "Table '{}' is locked for reading; UNLOCK TABLES first",
             name);
    }
  }
  transaction.lock(lock, mode);
  TablePtr table = existing_table(table_name);
  if (table->schema().discarded && mode != engine::Locks::kExclusive) {
    refuse(Code::tablespace_discarded, "Tablespace has been discarded for table '{}'", name);
  }
  return table;
}

TablePtr Session::existing_table(const TableName& name) const {
  if (TablePtr table = find_table(name)) return table;
  std::string hint;
  for (const TablePtr& other : tables_in(database_of(name))) {
    if (!engine::look_alike(other->name(), name.name)) continue;
    hint = fmt::format("; '{}' differs from it in case, in accents, or in how those are encoded",
                       other->name());
  }
  refuse(Code::no_such_table, "Table '{}.{}' doesn't exist{}", database_of(name), name.name, hint);
}

TablePtr Session::find_table(const TableName& name) const {
  const std::string& its_database = database_of(name);
  TablePtr table = engine.find_table(name.name);
  return table && is_in(*table, its_database) ? table : nullptr;
}

const std::string& Session::database_of(const TableName& name) const {
  if (!name.database.empty()) return name.database;
  if (database.empty()) refuse(Code::no_database_in_use, "No database selected");
  return database;
}

bool Session::is_in(const engine::Table& table, const std::string& some_database) const {
  const std::string& own = table.schema().database;
  return some_database == (own.empty() ? database : own);
}

std::vector<TablePtr> Session::tables_in(const std::string& some_database) const {
  std::vector<TablePtr> tables = engine.tables();
  std::erase_if(tables, [&](const TablePtr& table) { return !is_in(*table, some_database); });
  return tables;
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
