#pragma once

#include "base/random.h"
#include "torture/harness/outcome.h"

namespace recount::torture {

struct PlacedOutcome {
  size_t position;
  Outcome outcome;
};

// Picks one of a series at random, as it passes by. A violation would end its directory's life.
class Reservoir {
 public:
  void offer(Random& random, size_t position, Outcome outcome) {
    if (!outcome.verdict.is_violation() && random.one_in(++offers_))
      picked = {position, std::move(outcome)};
  }

  std::optional<PlacedOutcome> picked;

 private:
  uint64_t offers_ = 0;
};

}  // namespace recount::torture
