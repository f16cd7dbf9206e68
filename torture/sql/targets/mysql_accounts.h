// The accounts of a private MariaDB or MySQL that runs the user's SQL.
//
// Such a server refuses CREATE USER, GRANT and events unless it checks accounts. Then recount needs
// an account that no script has a reason to change, and each DEFINER in a dump has to exist.

#pragma once

#include "torture/sql/targets/dialect.h"
#include "torture/sql/targets/settings.h"

namespace recount::torture {

constexpr const char* kOwnUser = "recount";

// Those that the statement creates, or names as its definer.
void note_accounts(std::string_view statement, UserSql& user_sql);

// Whether it drops the tables that hold them, as a dump of all databases does.
bool replaces_accounts(const std::vector<sql::ScriptStatement>& script);

// For a server that is being initialised: one statement on a line.
std::string script_for_own_account();

// Gives every right to recount and to the definers, and makes those that the SQL does not make.
void provide_accounts(Session& session, const UserSql& user_sql);

}  // namespace recount::torture
