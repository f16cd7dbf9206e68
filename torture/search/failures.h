// Chooses the calls that --errors makes fail.
//
// A slow server has time for a dozen, and makes thousands. So calls are put in *classes*: one call
// from one place, on files of like names, failing in one way. Each class has a turn before any has
// a second. Syncs of data go first, since only their failure loses data and then lets a retry
// succeed. Of each class the last call goes first, since later work may mend an earlier loss.

#pragma once

#include "base/random.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

struct PlannedFailure {
  faults::Injection injection;
  size_t position = 0;
  bool is_first_of_class = false;
  bool syncs_data = false;
};

// Every way to make one of the listed calls fail, in that order.
std::vector<PlannedFailure> plan_failures(const Generation& generation,
                                          const faults::CallPatterns& wanted, uint64_t seed);

// For a generation of that many steps, whose calls are not known yet. It may never come.
faults::Injection draw_failure(const faults::CallPatterns& wanted, uint64_t steps, Random& random);

}  // namespace recount::torture
