// The rule `consistent`, as far as one recovered table can be held against itself: every key gives
// the table's rows, and every unique key rejects what is there and accepts what is not.
//
// It uses SQL alone, so any target gets it. It changes the table's rows, and never its counter: it
// writes only ids that are there already, or 0.

#pragma once

#include <optional>
#include <string>

#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// `all` is the reply to SELECT *. Returns the first fault in words, if there is one.
// With `has_constraints`, a test whose write the table refuses is passed over.
std::optional<std::string> find_inconsistency(Session& session, const Dialect& dialect,
                                              const sql::TableName& table, const TableShape& shape,
                                              const sql::Reply& all, bool has_constraints = false);

// The tests that need no scan of the table, given only some of its rows.
std::optional<std::string> find_inconsistency_among(Session& session, const Dialect& dialect,
                                                    const sql::TableName& table,
                                                    const TableShape& shape,
                                                    const sql::Reply& some);

}  // namespace recount::torture
