// The user's own tables, from --schema.

#pragma once

#include "torture/sql/targets/target.h"

namespace recount::torture {

// Runs one dump, in the database that the one before has left in use. What concerns accounts,
// replication or another version's settings may fail, with a note. So may a DROP of what the dump
// goes on to make. Any other failure is an input error that names the line.
void load_dump(Session& session, const Dump& dump, const Settings& settings, SetUp& result);

// `inspector` is null for the built-in engine.
std::vector<UserTable> find_user_tables(Session& session, const Dialect& dialect,
                                        const Inspector* inspector);

}  // namespace recount::torture
