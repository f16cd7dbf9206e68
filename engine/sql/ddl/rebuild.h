// Copies a table's rows into a draft of its new definition. Nothing of it is logged or seen until
// the whole ALTER TABLE is, which is what makes that atomic.

#pragma once

#include "engine/sql/ddl/alter_schema.h"

namespace recount::sql {

struct Rebuild {
  const engine::Table& old;
  const AlteredSchema& altered;
  const AlterTable& alter;
  bool copies;  // the real server would use ALGORITHM=COPY
};

// Gives an id to each row that needs one, from the draft's counter. Returns how many rows it holds.
uint64_t copy_rows(Session& session, const Rebuild& rebuild, const engine::Table& draft);

}  // namespace recount::sql
