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

// What a look at a large schema may leave out. A table that is named in neither is read and tested
// in full.
struct Shortcuts {
  // These were never written to. One whose rows and counter are still the same is not tested.
  std::map<std::string, ObservedTable> unwritten;
  // Large tables, whose keys are searched and not scanned.
  std::vector<std::string> unscanned;

  RECOUNT_FIELDS(unwritten, unscanned)
};

// Looks at a recovered database as a client. That changes it, so it must be a copy.
// Where a witness watches, its inspector is given, and a table that cannot be read is a part of the
// result.
Observation observe(Session& session, const Dialect& dialect, const Inspector* inspector,
                    bool has_lanes, const std::map<std::string, uint64_t>& digested = {},
                    const Shortcuts& shortcuts = {});

}  // namespace recount::torture
