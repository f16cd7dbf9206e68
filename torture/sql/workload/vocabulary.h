#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace recount::torture {

// Whose SQL a target speaks.
enum class Grammar : uint8_t { mysql, postgres, sqlite };

// What a target's SQL lets a workload say. All have inserts without ids, updates, deletes and
// transactions.
struct Vocabulary {
  Grammar grammar = Grammar::mysql;
  bool mysql_rows = false;    // all of MySQL's ways to change rows
  bool sequences = false;     // PostgreSQL's nextval() and CHECKPOINT
  bool whole_engine = false;  // DDL, LOAD DATA, and the built-in engine's own statements
  uint32_t max_connections = 64;

  // Where the versions of MySQL and MariaDB differ.
  bool creates_sequences = false;
  std::vector<std::string> other_engines;     // than InnoDB
  std::vector<std::string> alter_algorithms;  // besides COPY
};

}  // namespace recount::torture
