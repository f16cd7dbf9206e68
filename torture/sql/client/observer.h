#pragma once

#include "torture/sql/oracle/row_text.h"
#include "torture/sql/targets/inspector.h"

namespace recount::torture {

// How a value stands in a row's text.
std::string cell_text(const sql::Cell& cell);

// Sorted. Each has the cells of SELECT *.
std::vector<Row> to_rows(const std::vector<std::vector<sql::Cell>>& selected,
                         const TableShape& shape, bool has_lanes);

// The rows of a table as this session sees them, sorted. `lane` limits them to one lane's.
// Nothing if the table is missing, discarded or locked. Throws if storage has failed.
std::optional<std::vector<Row>> read_rows(Session& session, const Dialect& dialect,
                                          const sql::TableName& table, const TableShape& shape,
                                          bool has_lanes, std::optional<uint32_t> lane);

// Looks at a recovered database as a client. That changes it, so it must be a copy.
// Where a witness watches, its inspector is given, and a table that cannot be read is a part of the
// result.
Observation observe(Session& session, const Dialect& dialect, const Inspector* inspector,
                    bool has_lanes);

}  // namespace recount::torture
