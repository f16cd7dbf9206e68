#pragma once

#include "torture/sql/oracle/history.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// What a statement does to the names of tables, if it succeeds. Names are as the history has them,
// which is without the database `home`. Nothing for a statement that does no such thing.
std::optional<std::vector<NameChange>> name_changes_in(std::string_view sql, Grammar grammar,
                                                       const std::string& home);

}  // namespace recount::torture
