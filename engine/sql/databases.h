// The engine keeps tables in one database at a time. Others may exist, but only empty, so a name in
// another database finds nothing. Each table stores its database's name; an empty database is known
// until the next restart.

#pragma once

#include "engine/sql/session.h"

namespace recount::sql {

// Where a new connection starts: with the tables, if there are any.
std::string first_database(engine::Engine& engine);

// What a table that gets this name stores as its database. Throws 1046, 1049, or 1235 if the
// tables are in another.
std::string database_for_new_table(Session& session, const TableName& table);

std::string collation_of(const Session& session, const std::string& database);  // may be empty

std::vector<std::string> all_databases(engine::Engine& engine);
bool database_exists(engine::Engine& engine, const std::string& name);

Reply use_database(Session& session, const std::string& name);

}  // namespace recount::sql
