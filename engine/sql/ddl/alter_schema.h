// What an ALTER TABLE makes of a table's definition. Rows and the counter are alter_table.cc's job.

#pragma once

#include "engine/sql/syntax/ast.h"

namespace recount::sql {

// A column of a table after ALTER TABLE.
struct PlacedColumn {
  std::string name;
  std::optional<size_t> origin;                // which one it was; none if it is new
  const AlterTable::Column* clause = nullptr;  // the one that defines it, if any does
};

// The columns that `alter` leaves, in order. As in the servers, DROP, MODIFY, CHANGE and RENAME
// speak of the old names, and AFTER of the new ones. Throws 1054, 1090 and 1091.
std::vector<PlacedColumn> order_columns(const std::vector<std::string>& old_names,
                                        const AlterTable& alter);

struct Session;

struct AlteredSchema {
  engine::Schema schema;
  std::vector<std::optional<size_t>> origins;  // for each column, which one it was; none if new
};

// Throws what the servers do for a clause that does not fit the table.
AlteredSchema alter_schema(const Session& session, const engine::Schema& old,
                           const AlterTable& alter);

}  // namespace recount::sql
