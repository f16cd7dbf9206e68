// DDL on tables that exist. Each statement waits for the transactions that have used its tables.

#include <algorithm>
#include <set>

#include "engine/sql/session.h"
#include "engine/transfer.h"

namespace recount::sql {
namespace {

using engine::Definitions;
using engine::Locks;

// In order of name, so that two such statements cannot deadlock.
void lock_names(Session& session, const std::set<std::string>& names) {
  for (const std::string& name : names) {
    session.transaction.lock(engine::Engine::table_lock(name), Locks::kExclusive);
  }
}

void import_into(Session& session, Definitions::Put& put) {
  if (!put.schema.discarded) {
    refuse(Code::tablespace_exists, "Table '{}' has a tablespace; DISCARD it before IMPORT",
           put.name);
  }
  engine::Exported exported = engine::read_export(session.engine, *put.before);
  uint64_t largest = 0;
  for (const Row& row : exported.rows) largest = std::max(largest, put.before->id_of(row));
  put.schema.discarded = false;
  put.rows = std::move(exported.rows);
  put.restart = std::max(exported.next.value_or(1), engine::advance(largest, 1, 1));
}

}  // namespace

Reply run(Session& session, const AlterTable& alter) {
  using Action = AlterTable::Action;
  const TablePtr table = session.open_table(alter.table, Locks::kExclusive);
  // InnoDB too keeps its keys up to date whatever it is told.
  if (alter.action == Action::toggle_keys) return {};
  Definitions::Put put{.before = table, .name = table->name(), .schema = table->schema()};
  std::optional<uint64_t> next_in_memory;
  if (alter.action == Action::import) {
    import_into(session, put);
  } else if (put.schema.discarded) {
    refuse(Code::tablespace_discarded, "Tablespace has been discarded for table '{}'", put.name);
  } else if (alter.action == Action::set_counter) {
    // Rule 10.
    const uint64_t largest = table->largest_id(session.transaction);
    put.restart = std::max(alter.auto_increment, engine::advance(largest, 1, 1));
    if (session.engine.policy().alter_uses_grid &&
        largest >= std::max<uint64_t>(alter.auto_increment, 1)) {
      next_in_memory = table->counter()->grid().above(largest);
    }
  } else {
    put.schema.discarded = alter.action == Action::discard;
    put.empties = true;
    put.restart = 1;
  }
  Definitions definitions;
  definitions.puts.push_back(std::move(put));
  session.engine.define(definitions, session.transaction);
  if (next_in_memory) session.existing_table(alter.table)->counter()->start_at(*next_in_memory);
  return {};
}

Reply run(Session& session, const DropTables& drop) {
  const std::set<std::string> names(drop.tables.begin(), drop.tables.end());
  lock_names(session, names);
  Definitions definitions;
  for (const std::string& name : names) {
    if (TablePtr table = session.engine.find_table(name)) {
      definitions.drops.push_back(std::move(table));
    } else if (!drop.if_exists) {
      refuse(Code::unknown_table, "Unknown table '{}.{}'", session.database, name);
    }
  }
  session.engine.define(definitions, session.transaction);
  return {};
}

Reply run(Session& session, const RenameTables& rename) {
  std::set<std::string> names;
  for (const auto& [from, to] : rename.pairs) names.insert({from, to});
  lock_names(session, names);
  std::map<std::string, TablePtr> tables;
  for (const std::string& name : names) tables[name] = session.engine.find_table(name);
  for (const auto& [from, to] : rename.pairs) {
    if (!tables[from])
      refuse(Code::no_such_table, "Table '{}.{}' doesn't exist", session.database, from);
    if (tables[to]) refuse(Code::table_exists, "Table '{}' already exists", to);
    tables[to] = std::move(tables[from]);
  }
  Definitions definitions;
  for (const auto& [name, table] : tables) {
    if (table)
      definitions.puts.push_back({.before = table, .name = name, .schema = table->schema()});
  }
  session.engine.define(definitions, session.transaction);
  return {};
}

}  // namespace recount::sql
