// What an ALTER TABLE makes of a table's definition. Rows and the counter are alter_table.cc's job.

#pragma once

#include "engine/sql/session.h"

namespace recount::sql {

struct AlteredSchema {
  Schema schema;
  std::vector<std::optional<size_t>> origins;  // for each column, which one it was; none if new
};

// Throws what the servers do for a clause that does not fit the table.
AlteredSchema alter_schema(const Session& session, const Schema& old, const AlterTable& alter);

}  // namespace recount::sql
