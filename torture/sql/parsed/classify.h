// Turns a statement into a call that the oracle understands, before the statement runs. If its
// answer never comes, that call is all that is known of it. So bounds here may be too wide, which
// makes the oracle lenient, and must never be too narrow, which would make it cry wolf.

#pragma once

#include <optional>
#include <set>

#include "engine/sql/syntax/ast.h"
#include "torture/sql/oracle/history.h"
#include "torture/sql/targets/dialect.h"

namespace recount::torture {

struct Classification {
  Call call;
  std::string database;             // what qualifies the names in `call`
  std::optional<TableShape> shape;  // of the table whose rows it writes
  // The ids that an insert names itself. Nothing if they cannot be told from
  // its text.
  std::optional<std::set<uint64_t>> given_ids;
  bool returns_id = false;  // it stores no row, and its answer is the id
};

// Works out what a statement is about to ask for, from its text and from queries on its session.
// It fills in what follows from the statement, and leaves the rest of the call to the client.
Classification classify(const sql::Statement& statement, Session& session, const Dialect& dialect,
                        bool has_lanes);

}  // namespace recount::torture
