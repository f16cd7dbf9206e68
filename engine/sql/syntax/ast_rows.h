// Expressions, and the statements that read and change rows. Views point into the parsed text.

#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/schema.h"
#include "engine/sql/syntax/table_name.h"

namespace recount::sql {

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

}  // namespace recount::sql
