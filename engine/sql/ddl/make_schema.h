// Turns definitions into a schema, with the checks and the errors of the servers.

#pragma once

#include "engine/sql/session.h"

namespace recount::sql {

// The collation that is meant, where `inherited` is that of the table or database.
std::string resolve(const Session& session, const Collation& given, const std::string& inherited);

// A schema takes its columns first, then its keys, and is then finished.
engine::Column make_column(const Session& session, const Schema& schema,
                           const ColumnDefinition& definition);
void add_column(const Session& session, Schema& schema, engine::Column column);
void add_key(Schema& schema, const KeyDefinition& key);
void finish(const Session& session, Schema& schema);

}  // namespace recount::sql
