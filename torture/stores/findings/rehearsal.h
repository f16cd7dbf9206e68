// Runs a scenario again, and seeks its failure.
//
// A scenario whose requests have changed makes other operations, so its old crashes fit only
// roughly. The last crash is tried where it was, and then at other places of its generation. An
// earlier crash has just one state to go on from: the like of the old one in the first attempt, and
// in each further one another that is ragged.

#pragma once

#include "torture/stores/findings/store_capture.h"

namespace recount::torture::stores {

struct Rehearsal {
  Harness& harness;
  Timeline start;
  std::function<bool(const Failure&)> accepts;  // it is asked about each verdict that is not ok
  uint64_t attempts = 1;
  size_t positions = 0;  // besides the old one

  std::optional<Failure> run(const Scenario& scenario) const;
};

}  // namespace recount::torture::stores
