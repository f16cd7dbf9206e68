// Statements as the parser gives them. Views point into the text that was parsed.

#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/schema.h"
#include "engine/sql/syntax/table_name.h"

namespace recount::sql {

// Expressions, and the statements that read and change rows.

using engine::Value;

struct Expr {
  enum class Kind : uint8_t {
    literal,
    column,
    inserted_value,  // VALUES(column); or, if it has a value, the one at that place in the row
    column_default,  // DEFAULT
    system_variable,
    global_variable,
    user_variable,
    user_assignment,  // @name := argument
    call,             // of a function or an operator, named in upper case
    aggregate,        // COUNT(*) has no argument
  };

  Kind kind = Kind::literal;
  Value value;
  std::string name;
  std::vector<Expr> arguments;
  TableName table;  // what a column is qualified with
};

struct Assignment {
  std::string column;
  Expr value;
  std::string_view value_text;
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
  std::string_view text;
};

struct Select {
  struct Item {
    std::optional<Expr> value;  // none: *
    std::string label;
  };

  std::vector<Item> items;
  TableName table;           // with no name: none
  std::string forced_index;  // FORCE INDEX
  bool locks_rows = false;   // FOR UPDATE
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

  TableName table;
  bool replaces = false;
  bool ignores = false;
  std::optional<std::vector<std::string>> columns;  // in LOAD DATA, "" is a user variable
  std::variant<Values, Select, FileFormat> source;
  std::vector<Assignment> on_duplicate;

  // Of LOAD DATA: a name for each "" among the columns, and its SET.
  std::vector<std::string> variables;
  std::vector<Assignment> computed;
};

struct Update {
  TableName table;
  bool ignores = false;
  std::vector<Assignment> assignments;
  Filter filter;
};

struct Delete {
  TableName table;
  Filter filter;
};

// The statements that define, change and look after whole tables.

// CHARACTER SET and COLLATE, in lower case. Either may be empty.
struct Collation {
  std::string character_set;
  std::string name;

  bool is_given() const { return !character_set.empty() || !name.empty(); }
};

struct ColumnDefinition {
  engine::Column column;
  Collation collation;
  bool binary = false;     // the attribute BINARY
  bool says_null = false;  // NULL, or DEFAULT NULL
};

struct KeyDefinition {
  std::string name;
  engine::Index::Kind kind = engine::Index::Kind::plain;
  std::vector<std::pair<std::string, uint64_t>> parts;  // column and prefix length
  bool if_not_exists = false;
};

struct TableOptions {
  std::optional<uint64_t> auto_increment;
  std::optional<std::string> comment;
  Collation collation;
  std::string engine;
};

struct CreateTable {
  TableName table;
  bool if_not_exists = false;
  std::optional<TableName> like;
  std::vector<ColumnDefinition> columns;
  std::vector<KeyDefinition> keys;
  TableOptions options;
  std::optional<Insert> fill;  // CREATE TABLE … SELECT
  std::vector<std::string> notices;
};

// CREATE INDEX and DROP INDEX too.
struct AlterTable {
  enum class Algorithm : uint8_t { any, copy, in_place, instant };

  struct Column {
    std::string old_name;  // empty for ADD
    ColumnDefinition definition;
    bool first = false;
    std::string after;
    bool optional = false;  // IF EXISTS, or IF NOT EXISTS
  };
  struct Drop {
    std::string name;
    bool optional = false;
  };
  struct Rename {
    std::string from;
    std::string to;
  };

  TableName table;
  std::vector<Column> columns;
  std::vector<engine::Column> defaults;  // of ALTER COLUMN: only the name and the default count
  std::vector<Drop> dropped_columns;
  std::vector<Rename> renamed_columns;
  std::vector<KeyDefinition> keys;
  std::vector<Drop> dropped_keys;
  std::vector<Rename> renamed_keys;

  TableOptions options;
  bool converts = false;  // CONVERT TO: every text column takes the options' collation
  std::optional<TableName> new_name;
  std::vector<Filter::Order> order;
  bool forces = false;
  bool ignores = false;
  Algorithm algorithm = Algorithm::any;
  std::vector<std::string> notices;
};

// What keeps a table's definition and replaces all of its rows.
struct ResetTable {
  enum class Action : uint8_t { truncate, discard, import };

  TableName table;
  Action action = Action::truncate;
};

struct DropTables {
  std::vector<TableName> tables;
  bool if_exists = false;
};

struct RenameTables {
  std::vector<std::pair<TableName, TableName>> pairs;
};

struct Maintain {
  enum class Action : uint8_t { optimize, check, analyze };

  Action action = Action::check;
  std::vector<TableName> tables;
};

// ALTER TABLE … DISABLE KEYS, or ENABLE KEYS.
struct ToggleKeys {
  TableName table;
};

struct CreateDatabase {
  std::string name;
  bool if_not_exists = false;
  Collation collation;
};

struct DropDatabase {
  std::string name;
  bool if_exists = false;
};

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
  enum class Verb : uint8_t { connection, restart, crash, event };

  Verb verb = Verb::restart;
  std::string name;  // the connection, the fault point of CRASH AT, or the event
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
