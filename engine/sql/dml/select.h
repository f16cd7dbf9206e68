#pragma once

#include "engine/sql/dml/filter.h"

namespace recount::sql {

struct Selected {
  std::vector<std::string> labels;
  std::vector<Row> rows;
  // The table, and for each item that is just one of its columns, which.
  TablePtr table;
  std::vector<std::optional<size_t>> origins;
};

Selected select_rows(Session& session, const Select& select);

// The columns of a table that is made to hold these rows.
std::vector<engine::Column> columns_for(const Session& session, const Selected& selected);

// Puts rows that have been read already into `table`, as the INSERT … SELECT would.
Reply insert_selected(Session& session, const TablePtr& table, const Insert& insert,
                      const Selected& selected);
Reply to_reply(const Selected& selected);

// information_schema.TABLES. Counting rows reads every table, so it is done only if asked for.
Relation describe_tables(Session& session, bool counts_rows);

}  // namespace recount::sql
