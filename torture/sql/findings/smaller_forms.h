#pragma once

#include <string>
#include <vector>

#include "torture/sql/workload/steps.h"

namespace recount::torture {

// Statements that are like this step's and smaller: with fewer rows, columns, keys or clauses, a
// plain id, or lower numbers. The boldest of each kind comes first. Each can be parsed, and none
// has lost its lane, without which a client could not tell what it did.
std::vector<std::string> smaller_forms(const Step& step);

}  // namespace recount::torture
