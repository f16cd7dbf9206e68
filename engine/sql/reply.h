#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace recount::sql {

using Cell = std::optional<std::string>;  // none: NULL

// All that a client learns from one statement.
struct Reply {
  uint32_t error = 0;  // MySQL's number; 0 on success
  std::string state;   // SQLSTATE
  std::string message;
  int system_error = 0;  // the errno behind a failure of storage, where it is known

  std::vector<std::string> columns;  // empty if the statement is of a kind that returns no rows
  std::vector<std::vector<Cell>> rows;
  uint64_t affected_rows = 0;
  uint64_t insert_id = 0;  // the first generated id that this statement stored
  std::vector<std::string> notices;
  bool in_transaction = false;

  bool ok() const { return error == 0; }
  RECOUNT_FIELDS(error, state, message, system_error, columns, rows, affected_rows, insert_id,
                 notices, in_transaction)
};

}  // namespace recount::sql
