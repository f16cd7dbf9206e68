// Statements as the parser gives them. Views point into the text that was parsed.

#pragma once

#include "engine/sql/syntax/ast_rows.h"
#include "engine/sql/syntax/ast_tables.h"

namespace recount::sql {

struct LockTables {
  struct Item {
    TableName table;
    bool writes = false;
  };
  std::vector<Item> items;
  bool exports = false;  // FLUSH TABLES … FOR EXPORT
};

struct Set {
  struct Item {
    Expr variable;
    Expr value;
  };
  std::vector<Item> items;
};

struct Show {
  enum class What : uint8_t {
    databases,
    tables,
    table_status,
    variables,
    global_variables,
    create_table,
    columns,
    keys,
    warnings
  };

  What what = What::tables;
  TableName subject;  // its name is that of a table, or a LIKE pattern
};

struct Do {
  std::vector<Expr> values;
};

// The statements that take at most a name.
struct Command {
  enum class Verb : uint8_t {
    begin,
    commit,
    rollback,
    savepoint,
    rollback_to,
    release,
    unlock_tables,
    flush_logs,
    flush_tables,
    checkpoint,
    use,
  };

  Verb verb = Verb::begin;
  std::string name;
};

// What a script says to whoever runs it. An engine cannot do these to itself.
struct Directive {
  enum class Verb : uint8_t { connection, restart, crash };

  Verb verb = Verb::restart;
  std::string name;  // the connection; for CRASH AT, the fault point
  bool power = false;
  uint64_t hit = 1;
};

using Statement = std::variant<Select, Insert, Update, Delete, CreateTable, AlterTable, ResetTable,
                               DropTables, RenameTables, Maintain, ToggleKeys, CreateDatabase,
                               DropDatabase, LockTables, Set, Show, Do, Command, Directive>;

template <class T, class... Others>
constexpr bool kIsOneOf = (std::is_same_v<T, Others> || ...);

// These commit the open transaction, and wait for those of other connections.
template <class T>
constexpr bool kIsDdl = kIsOneOf<T, CreateTable, AlterTable, ResetTable, DropTables, RenameTables,
                                 Maintain, ToggleKeys, CreateDatabase, DropDatabase>;

inline bool is_ddl(const Statement& statement) {
  return std::visit([]<class T>(const T&) { return kIsDdl<T>; }, statement);
}

// What the sql_mode says about reading statements.
struct Syntax {
  bool ansi_quotes = false;
  bool pipes_concatenate = false;
};

// Parses one statement, with or without its terminator. Throws 1064, or 1235 for valid SQL that
// recount does not have.
Statement parse(std::string_view text, Syntax syntax);
// For a caller that does not know the sql_mode: what makes no sense without ANSI_QUOTES gets it.
Statement parse(std::string_view text);

constexpr size_t kMaxStatementBytes = size_t{64} << 20;

}  // namespace recount::sql
