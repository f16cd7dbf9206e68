// A user's table, and what its checks and foreign keys ask of a row, as far as their words tell.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine/sql/syntax/table_name.h"
#include "torture/sql/oracle/table_shape.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// A table from --schema, as the catalog gives it.
struct UserTable {
  std::string name;
  std::string database;  // or schema; empty on the built-in engine
  TableShape shape;
  std::string constraints;  // SQL that holds its checks and foreign keys

  RECOUNT_FIELDS(name, database, shape, constraints)
};

struct Constraints {
  struct Reference {
    std::vector<std::string> columns;
    sql::TableName parent;
    std::vector<std::string> parent_columns;  // none: its primary key
  };

  // From CREATE TABLE, or from a list of constraints.
  static Constraints in(std::string_view text, const TableShape& shape, Grammar grammar);

  std::vector<Reference> references;
  // By column: the literals that follow it in a check or in the bounds of a partition.
  std::map<std::string, std::vector<std::string>> hints;
};

}  // namespace recount::torture
