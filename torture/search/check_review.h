// Looks for the mistakes that make a run of a program pass without meaning anything.

#pragma once

#include "torture/search/leg.h"

namespace recount::torture {

// Judges the end of the run, and watches the user's commands meanwhile. Throws if no verdict could
// be trusted. The result is what a reader of the verdicts has to know besides.
std::vector<std::string> review_checks(Harness& harness, const Leg& leg);

// Of the run itself: "The program exited with status 1."
std::vector<std::string> remarks_on(const Recording& recording);

}  // namespace recount::torture
