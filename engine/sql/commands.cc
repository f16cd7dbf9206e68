// Statements about the connection: its transaction, its table locks and its variables.

#include <algorithm>

#include "engine/collation.h"
#include "engine/sql/databases.h"
#include "engine/sql/dml/evaluate.h"
#include "engine/transfer.h"

namespace recount::sql {
namespace {

auto find_savepoint(Session& session, const std::string& name) {
  auto& savepoints = session.savepoints;
  const auto found = std::find_if(savepoints.begin(), savepoints.end(), [&](const auto& each) {
    return engine::same_name(each.first, name);
  });
  if (found == savepoints.end()) refuse(Code::does_not_exist, "SAVEPOINT {} does not exist", name);
  return found;
}

void set_savepoint(Session& session, const std::string& name) {
  if (!session.variables.autocommit()) session.began = true;
  if (!session.began) return;
  std::erase_if(session.savepoints,
                [&](const auto& each) { return engine::same_name(each.first, name); });
  session.savepoints.emplace_back(name, session.transaction.mark());
}

void roll_back_to(Session& session, const std::string& name) {
  const auto savepoint = find_savepoint(session, name);
  session.transaction.roll_back_to(savepoint->second);
  session.savepoints.erase(savepoint + 1, session.savepoints.end());
}

void set_global(Session& session, const std::string& name, const Expr& value) {
  Variables global = Variables::built_in(session.engine);
  if (value.kind != Expr::Kind::column_default) global.set(name, evaluate(value, {session}));
  engine::Globals& globals = session.engine.globals();
  const std::lock_guard lock(globals.mutex);
  globals.variables[name] = global.get(name);
}

}  // namespace

Reply run(Session& session, const Command& command) {
  using Verb = Command::Verb;
  switch (command.verb) {
    case Verb::begin:
      session.commit();
      session.unlock_tables();
      session.began = true;
      break;
    case Verb::commit:
    case Verb::flush_tables: session.commit(); break;
    case Verb::rollback: session.roll_back(); break;
    case Verb::savepoint: set_savepoint(session, command.name); break;
    case Verb::rollback_to: roll_back_to(session, command.name); break;
    case Verb::release:
      session.savepoints.erase(find_savepoint(session, command.name), session.savepoints.end());
      break;
    case Verb::unlock_tables:
      if (!session.table_locks.empty()) session.commit();
      session.unlock_tables();
      break;
    case Verb::flush_logs:
      session.commit();
      session.engine.storage().flush_all(redo::Flush::sync);
      break;
    case Verb::checkpoint: session.engine.checkpoint(); break;
    case Verb::use: return use_database(session, command.name);
  }
  return {};
}

Reply run(Session& session, const LockTables& lock) {
  using engine::Locks;
  session.unlock_tables();
  try {
    for (const LockTables::Item& item : lock.items) {
      session.existing_table(item.table);
      session.engine.locks().acquire(
          session.transaction.owner(), engine::Engine::table_lock(item.table.name),
          item.writes ? Locks::kExclusive : Locks::kShared, session.table_locks);
      const TablePtr table = session.open_table(item.table, Locks::kReadSome);
      if (lock.exports) engine::export_table(session.engine, *table, session.transaction);
    }
  } catch (const Error&) {
    session.unlock_tables();
    throw;
  }
  return {};
}

Reply run(Session& session, const Set& set) {
  // On a copy, so that a SET that fails changes none of them.
  Variables changed = session.variables;
  for (const auto& [variable, value] : set.items) {
    const std::string& name = variable.name;
    if (variable.kind == Expr::Kind::user_variable) {
      session.user_variables[name] = evaluate(value, {session});
    } else if (name == "last_insert_id" || name == "identity") {
      session.last_insert_id = to_64_bits(evaluate(value, {session}));
    } else if (variable.kind == Expr::Kind::global_variable) {
      set_global(session, name, value);
    } else if (value.kind == Expr::Kind::column_default) {
      changed.set(name, Variables(session.engine).get(name));
    } else {
      changed.set(name, evaluate(value, {session}));
    }
  }
  if (!std::exchange(session.variables, changed).autocommit() && session.variables.autocommit())
    session.commit();
  return {};
}

Reply run(Session& session, const Do& evaluate) {
  for (const Expr& value : evaluate.values) sql::evaluate(value, {session});
  return {};
}

}  // namespace recount::sql
