#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/schema.h"

// Statements as the parser gives them. Views point into the text that was parsed.
namespace recount::sql {

using engine::Value;

struct Expr {
  enum class Kind : uint8_t {
    literal,
    column,
    inserted_value,  // VALUES(column)
    column_default,  // DEFAULT
    system_variable,
    user_variable,
    call,       // of a function or an operator, named in upper case
    aggregate,  // COUNT(*) has no argument
  };

  Kind kind = Kind::literal;
  Value value;
  std::string name;
  std::vector<Expr> arguments;
};

struct Assignment {
  std::string column;
  Expr value;
};

// WHERE, ORDER BY and LIMIT.
struct Filter {
  struct Order {
    Expr key;
    bool descending = false;
  };

  std::optional<Expr> where;
  std::vector<Order> order;
  std::optional<uint64_t> limit;
  uint64_t offset = 0;
  std::string_view where_text;
};

struct Select {
  struct Item {
    std::optional<Expr> value;  // none: *
    std::string label;
  };

  std::vector<Item> items;
  std::string table;  // empty: none
  bool from_information_schema = false;
  bool locks_rows = false;  // FOR UPDATE
  Filter filter;
  std::string_view text;
};

// How a LOAD DATA file is laid out.
struct FileFormat {
  std::string path;
  std::string character_set;
  std::string field_end = "\t";
  std::string enclosure;
  std::string escape = "\\";
  std::string line_start;
  std::string line_end = "\n";
  uint64_t ignored_lines = 0;
};

// INSERT, REPLACE and LOAD DATA.
struct Insert {
  using Values = std::vector<std::vector<Expr>>;

  std::string table;
  bool replaces = false;
  bool ignores = false;
  std::optional<std::vector<std::string>> columns;  // in LOAD DATA, "" skips a field
  std::variant<Values, Select, FileFormat> source;
  std::vector<Assignment> on_duplicate;
};

struct Update {
  std::string table;
  bool ignores = false;
  std::vector<Assignment> assignments;
  Filter filter;
};

struct Delete {
  std::string table;
  Filter filter;
};

struct CreateTable {
  struct Key {
    std::string name;
    engine::Index::Kind kind = engine::Index::Kind::plain;
    std::vector<std::pair<std::string, uint64_t>> parts;  // column and prefix length
  };

  std::string table;
  bool if_not_exists = false;
  std::string like;
  std::vector<engine::Column> columns;
  std::vector<Key> keys;
  uint64_t auto_increment = 1;
  std::string comment;
  std::vector<std::string> notices;
};

struct DropTables {
  std::vector<std::string> tables;
  bool if_exists = false;
};

struct RenameTables {
  std::vector<std::pair<std::string, std::string>> pairs;
};

// TRUNCATE too.
struct AlterTable {
  enum class Action : uint8_t { set_counter, truncate, discard, import, toggle_keys };

  std::string table;
  Action action = Action::set_counter;
  uint64_t auto_increment = 0;
};

struct LockTables {
  struct Item {
    std::string table;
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
  enum class What : uint8_t { tables, table_status, variables, create_table, columns, warnings };

  What what = What::tables;
  std::string name;  // a table, or a LIKE pattern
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
    create_database,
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

using Statement =
    std::variant<Select, Insert, Update, Delete, CreateTable, DropTables, RenameTables, AlterTable,
                 LockTables, Set, Show, Do, Command, Directive>;

inline bool is_ddl(const Statement& statement) {
  return std::holds_alternative<CreateTable>(statement) ||
         std::holds_alternative<DropTables>(statement) ||
         std::holds_alternative<RenameTables>(statement) ||
         std::holds_alternative<AlterTable>(statement);
}

// Parses one statement, with or without its terminator. Throws 1064, or 1235 for valid SQL that
// recount does not have.
Statement parse(std::string_view text);

constexpr size_t kMaxStatementBytes = size_t{64} << 20;

}  // namespace recount::sql
