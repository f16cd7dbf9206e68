// Works out which rows a statement will write, before it runs, as patterns (oracle/patterns.h).
// A value is spelled out only where the database is sure to keep it as it is given.

#pragma once

#include "engine/sql/syntax/ast.h"
#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// All rows of the table after ALTER TABLE, given those before. Nothing if the statement cannot
// succeed.
std::optional<std::vector<std::string>> foresee_altered(const sql::AlterTable& alter,
                                                        const sql::Reply& before);

// The rows of a table that CREATE TABLE … SELECT makes, given the result of the SELECT.
std::vector<std::string> foresee_created(const sql::CreateTable& create,
                                         const sql::Reply& selected);

}  // namespace recount::torture
