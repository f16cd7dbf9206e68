#pragma once

#include <string>

#include "torture/sql/workload/words.h"

namespace recount::torture {

// Whether a statement has only words that a workload for a real server uses. An image is untrusted,
// and a server's SQL can write files and run programs. With these words it can only change tables.
bool is_of_a_workload(const std::string& sql, Grammar grammar);

}  // namespace recount::torture
