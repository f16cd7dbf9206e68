#pragma once

#include "engine/sql/dml/select.h"

namespace recount::sql {

// Puts rows that have been read already into `table`, as the INSERT … SELECT would.
Reply insert_selected(Session& session, const TablePtr& table, const Insert& insert,
                      const Selected& selected);

}  // namespace recount::sql
