#pragma once

#include "engine/sql/filter.h"

namespace recount::sql {

struct Selected {
  std::vector<std::string> labels;
  std::vector<Row> rows;
};

Selected select_rows(Session& session, const Select& select);

Reply to_reply(const Selected& selected);

// information_schema.TABLES. Counting rows reads every table, so it is done only if asked for.
Relation describe_tables(Session& session, bool counts_rows);

}  // namespace recount::sql
