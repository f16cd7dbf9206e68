#pragma once

#include <functional>
#include <vector>

#include "engine/sql/dml/evaluate.h"

namespace recount::sql {

// What a statement reads: a table, or rows made for the occasion.
struct Relation {
  TablePtr table;
  Schema made_schema;
  std::vector<Row> made_rows;
  std::optional<size_t> forced_index;

  const Schema& schema() const { return table ? table->schema() : made_schema; }
};

bool satisfies(Session& session, const Schema& schema, const Filter& filter, const Row& row);

// Visits the rows that satisfy WHERE, in no promised order, and keeps none in memory.
void for_each_match(Session& session, const Relation& relation, const Filter& filter,
                    const std::function<void(const Row&)>& visit);

// The rows after WHERE, ORDER BY and LIMIT, as of one moment.
std::vector<engine::StoredRow> find_rows(Session& session, const Relation& relation,
                                         const Filter& filter);

// find_rows(), then each is locked and read again. One that no longer matches is passed over.
void for_each_locked(Session& session, const TablePtr& table, const Filter& filter,
                     const std::function<void(const engine::StoredRow&)>& visit);

}  // namespace recount::sql
