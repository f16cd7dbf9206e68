#pragma once

#include "torture/search/tally.h"

namespace recount::torture {

// For a program, whose jobs cannot know what the others find. A mistake that shows with no failed
// call is not a new one when it shows after one too, and a missing sync is one mistake whichever
// rules it breaks.
void join_findings_of_one_cause(std::vector<Finding>& findings);

}  // namespace recount::torture
