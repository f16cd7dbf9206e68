// Runs of the built program, and what they take.

#pragma once

#include "tests/bench/paired.h"

namespace recount::bench {

using Words = std::vector<std::string>;

struct Usage {
  double states = 0;
  double pruned_states = 0;
  double seconds = 0;       // by its own account, which leaves a server's set-up out
  double wall_seconds = 0;  // from its start to its end
  double peak_mib = 0;      // of the largest process, whether recount's or not
  double own_peak_mib = 0;  // of the largest of recount's that lives a tenth of a second

  double rate() const { return states / seconds; }
};

// With seed 1. Throws unless it ends with that status or, given none, with a verdict.
Usage run_recount(const std::string& command, const Words& arguments,
                  std::optional<int> status = 0);

double seconds_for(const Words& command);

}  // namespace recount::bench
