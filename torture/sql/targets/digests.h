// A workload changes the top rows of a table, and a large one has many below those. The server
// digests these old rows, and the digest stands in the history as one row. So a change to any of
// them is still seen, though not which it is.

#pragma once

#include <map>

#include "torture/sql/targets/inspector.h"
#include "torture/sql/workload/constraints.h"

namespace recount::torture {

// For Settings::digested.
std::map<std::string, uint64_t> choose_digested(Session& session, const Dialect& dialect,
                                                const Inspector& inspector,
                                                const std::vector<UserTable>& tables);

struct DigestedTable {
  sql::Reply newer;          // as SELECT * gives them
  std::optional<Row> older;  // if there are any

  // `unchanged` are the rows of an earlier look, if the old ones cannot have changed since.
  static DigestedTable read(Session& session, const Dialect& dialect, const Inspector& inspector,
                            const sql::TableName& name, const TableShape& shape, uint64_t up_to_id,
                            const std::vector<Row>* unchanged = nullptr);
  void add_older_to(std::vector<Row>& sorted) const;
};

}  // namespace recount::torture
