#pragma once

#include <string>

#include "torture/sql/oracle/table_shape.h"

namespace recount::torture {

// A table from --schema, as the catalog gives it.
struct UserTable {
  std::string name;
  std::string database;  // or schema; empty on the built-in engine
  TableShape shape;
  std::string constraints;  // SQL that holds its checks and foreign keys

  RECOUNT_FIELDS(name, database, shape, constraints)
};

}  // namespace recount::torture
