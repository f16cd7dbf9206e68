#pragma once

#include <cstdint>

namespace recount::torture {

// What a target's SQL lets a workload say. All have inserts without ids, updates, deletes and
// transactions.
struct Vocabulary {
  bool mysql_rows = false;    // all of MySQL's ways to change rows
  bool sequences = false;     // PostgreSQL's nextval() and CHECKPOINT
  bool whole_engine = false;  // DDL, LOAD DATA, and the built-in engine's own statements
  uint32_t max_connections = 64;
};

}  // namespace recount::torture
