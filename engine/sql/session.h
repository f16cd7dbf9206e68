#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine/engine.h"
#include "engine/sql/reply.h"
#include "engine/sql/syntax/ast.h"
#include "engine/sql/variables.h"
#include "engine/sql_error.h"

namespace recount::sql {

using engine::Code;
using engine::refuse;
using engine::Row;
using engine::Schema;
using engine::TablePtr;

// The state of one connection, which its statements share.
struct Session {
  explicit Session(engine::Engine& opened);
  ~Session() { unlock_tables(); }

  // Locks the table until the transaction ends, so that DDL waits. Throws 1146 and 1814.
  TablePtr open_table(const TableName& name, engine::Locks::Mode mode);
  TablePtr existing_table(const TableName& name) const;  // takes no lock
  TablePtr find_table(const TableName& name) const;      // the same, but null if there is none

  const std::string& database_of(const TableName& name) const;  // throws 1046
  bool is_in(const engine::Table& table, const std::string& some_database) const;
  std::vector<TablePtr> tables_in(const std::string& some_database) const;
  const engine::Server& server() const { return engine.policy().server; }

  void commit();
  void roll_back();
  void abandon();  // the rollback that an error forces, which flushes nothing
  void unlock_tables();

  void warn(const engine::SqlError& warning);
  Value now() const;

  engine::Engine& engine;
  engine::Transaction transaction;
  bool began = false;  // by BEGIN, or by a statement while autocommit is off
  std::vector<std::pair<std::string, engine::Transaction::Mark>> savepoints;
  engine::Locks::Grants table_locks;  // from LOCK TABLES; they outlast transactions

  Variables variables;
  std::map<std::string, Value> user_variables;
  std::string database;  // the one in use; empty for none
  uint64_t last_insert_id = 0;
  uint64_t row_count = 0;
  uint64_t last_values = 0;  // how many rows the last INSERT listed

  // Of the statement under way.
  uint64_t seconds_slept = 0;
  bool stores_strictly = false;  // what would be a warning in a SELECT is an error
  std::vector<engine::SqlError> warnings;
};

// Each statement's work. A Connection wraps it in a transaction, and turns errors into replies.
Reply run(Session& session, const Select& select);
Reply run(Session& session, const Insert& insert);
Reply run(Session& session, const Update& update);
Reply run(Session& session, const Delete& erase);
Reply run(Session& session, const CreateTable& create);
Reply run(Session& session, const DropTables& drop);
Reply run(Session& session, const RenameTables& rename);
Reply run(Session& session, const AlterTable& alter);
Reply run(Session& session, const ResetTable& reset);
Reply run(Session& session, const ToggleKeys& toggle);
Reply run(Session& session, const Maintain& statement);
Reply run(Session& session, const CreateDatabase& create);
Reply run(Session& session, const DropDatabase& drop);
Reply run(Session& session, const LockTables& lock);
Reply run(Session& session, const Set& set);
Reply run(Session& session, const Show& show);
Reply run(Session& session, const Do& evaluate);
Reply run(Session& session, const Command& command);

}  // namespace recount::sql
