#pragma once

#include <cstdint>

#include "torture/sql/run/harness.h"

namespace recount::torture {

// How many further recoveries one finding may cost. They only make it easier to read, and a user
// waits for them, so each row aims at a second or two.
struct FindingBudget {
  uint64_t tries;             // to find out which losses matter
  uint64_t tries_for_remedy;  // to find a sync that would have prevented it
  uint64_t measured_states;   // to show what was durable along the way
  uint64_t shrink_runs;       // of a whole scenario, before torture reports it

  static const FindingBudget& at(RecoveryCost cost);
  // The same, cut down where a database is so large that each of its states counts as several.
  static FindingBudget for_state(RecoveryCost cost, const Outcome& outcome);
};

// A run gives each finding on a server up to its --timeout to be shrunk in, and all of them this
// many times that.
constexpr int kFindingsShrunk = 4;

// `recount shrink` is asked to do just that, and may take minutes.
constexpr uint64_t kThoroughShrinkRuns = 2000;

}  // namespace recount::torture
