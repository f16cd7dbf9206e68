// The statements that define, change and look after whole tables.

#pragma once

#include "engine/sql/syntax/ast_rows.h"

namespace recount::sql {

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

}  // namespace recount::sql
