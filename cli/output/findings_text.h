// A run's findings on the terminal, in a bounded number of lines. The images, summary.json and the
// page have all that is left out.

#pragma once

#include <string>
#include <vector>

#include "torture/search/tally.h"

namespace recount::cli {

// Paragraphs: the commonest findings in full, then a line for each other, and for each known one.
std::vector<std::string> describe_findings(const std::vector<torture::Finding>& findings);

}  // namespace recount::cli
