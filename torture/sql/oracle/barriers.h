// The barriers that have returned since the last recovery.
//
// A barrier is a call that makes its own transaction durable, and all that was acknowledged before
// the call began. What was acknowledged while it ran is not covered: it may have missed the flush.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "torture/sql/oracle/promise.h"

namespace recount::torture {

// A place in the history.
using EventIndex = uint64_t;
constexpr EventIndex kNotYet = UINT64_MAX;

class Barriers {
 public:
  struct Barrier {
    EventIndex began;
    uint64_t step;
    Strength strength;
    bool checkpoints;
    std::string name;  // "COMMIT (step 18)"
  };

  // Something that was acknowledged, and the call whose own transaction it is part of.
  struct Subject {
    EventIndex acknowledged = kNotYet;
    uint64_t own_step = 0;
  };

  void add(Barrier barrier) { barriers_.push_back(std::move(barrier)); }

  const Barrier* covering(const Subject& subject, Strength crash,
                          bool only_checkpoints = false) const {
    for (const Barrier& barrier : barriers_) {
      if (!holds_against(barrier.strength, crash) || (only_checkpoints && !barrier.checkpoints))
        continue;
      const bool own = subject.own_step != 0 && barrier.step == subject.own_step;
      if (own || barrier.began > subject.acknowledged) return &barrier;
    }
    return nullptr;
  }

 private:
  std::vector<Barrier> barriers_;
};

}  // namespace recount::torture
