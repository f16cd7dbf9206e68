// What the engine accepts without acting on it, though a real server would count differently for
// it.

#pragma once

#include "engine/policy.h"
#include "engine/sql/syntax/ast.h"

namespace recount::sql {

// They follow from the statement's text, so they can be given without running it.
std::vector<std::string> notices_for(const Statement& statement, const engine::Policy& policy);

}  // namespace recount::sql
