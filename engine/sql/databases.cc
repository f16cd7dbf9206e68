#include "engine/sql/databases.h"

#include <algorithm>

#include "engine/sql/ddl/make_schema.h"

namespace recount::sql {
namespace {

// Nothing if there is no table, and empty if the tables are from format 1.
std::optional<std::string> home_of_tables(engine::Engine& engine) {
  const std::vector<TablePtr> tables = engine.tables();
  return tables.empty() ? std::nullopt : std::optional(tables.front()->schema().database);
}

void remember(engine::Globals& globals, const std::string& name, const std::string& collation) {
  const std::lock_guard lock(globals.mutex);
  globals.databases[name] = collation;
  globals.dropped_databases.erase(name);
}

bool was_dropped(engine::Globals& globals, const std::string& name) {
  const std::lock_guard lock(globals.mutex);
  return globals.dropped_databases.contains(name);
}

[[noreturn]] void refuse_unknown(const std::string& name) {
  refuse(Code::unknown_database, "Unknown database '{}'", name);
}

}  // namespace

std::vector<std::string> all_databases(engine::Engine& engine) {
  const std::string home = home_of_tables(engine).value_or("");
  engine::Globals& globals = engine.globals();
  const std::lock_guard lock(globals.mutex);
  // So that it outlasts its last table.
  if (!home.empty()) globals.databases.try_emplace(home);
  std::vector<std::string> names;
  names.reserve(globals.databases.size());
  for (const auto& entry : globals.databases) names.push_back(entry.first);
  return names;
}

bool database_exists(engine::Engine& engine, const std::string& name) {
  const std::vector<std::string> all = all_databases(engine);
  return std::find(all.begin(), all.end(), name) != all.end();
}

std::string first_database(engine::Engine& engine) {
  const std::string home = home_of_tables(engine).value_or("");
  std::string name = home.empty() ? std::string(engine::kFirstDatabase) : home;
  return database_exists(engine, name) ? name : "";
}

std::string database_for_new_table(Session& session, const TableName& table) {
  const std::string& name = session.database_of(table);
  if (!database_exists(session.engine, name)) refuse_unknown(name);
  std::string home = home_of_tables(session.engine).value_or(name);
  if (name == (home.empty() ? session.database : home)) return home;
  engine::refuse_unsupported(fmt::format("tables in a second database ('{}')", name));
}

std::string collation_of(const Session& session, const std::string& database) {
  engine::Globals& globals = session.engine.globals();
  const std::lock_guard lock(globals.mutex);
  const auto found = globals.databases.find(database);
  return found == globals.databases.end() ? "" : found->second;
}

// A dump may USE a database that it does not create, so any name will do while no table says
// otherwise.
Reply use_database(Session& session, const std::string& name) {
  const std::optional<std::string> home = home_of_tables(session.engine);
  if (!database_exists(session.engine, name)) {
    if (!home.value_or("").empty() || was_dropped(session.engine.globals(), name))
      refuse_unknown(name);
    remember(session.engine.globals(), name, "");
  }
  if (std::exchange(session.database, name) == name || !home || !home->empty()) return {};
  return {
      .notices = {"These tables do not know their database: USE changes its name, and they stay"}};
}

Reply run(Session& session, const CreateDatabase& create) {
  if (database_exists(session.engine, create.name)) {
    if (create.if_not_exists) return {};
    refuse(Code::database_exists, "Can't create database '{}'; database exists", create.name);
  }
  remember(session.engine.globals(), create.name, resolve(session, create.collation, ""));
  return {.affected_rows = 1};
}

Reply run(Session& session, const DropDatabase& drop) {
  if (!database_exists(session.engine, drop.name)) {
    if (drop.if_exists) return {};
    refuse(Code::no_database_to_drop, "Can't drop database '{}'; database doesn't exist",
           drop.name);
  }
  DropTables tables{.if_exists = true};
  for (const TablePtr& table : session.tables_in(drop.name))
    tables.tables.push_back({table->name(), drop.name});
  run(session, tables);
  engine::Globals& globals = session.engine.globals();
  const std::lock_guard lock(globals.mutex);
  globals.databases.erase(drop.name);
  globals.dropped_databases.insert(drop.name);
  if (session.database == drop.name) session.database.clear();
  return {.affected_rows = tables.tables.size()};
}

}  // namespace recount::sql
