// Goes through all the crash states of a recorded program, as far as the budget reaches.
//
// It goes over the whole trace in rounds: first the states that lose nothing or everything, then
// those that lose one thing, then a sample. A long run does that again and again with a larger
// budget. Two rounds take turns, each in sweeps over the whole trace that grow finer. So whenever a
// run ends, its checks are spread evenly, and are both kills and power losses.
//
// Of equal states it takes the latest: there the program has printed most, and so promised most.

#pragma once

#include <deque>

#include "torture/search/budget.h"
#include "torture/search/picks.h"

namespace recount::torture {

class Sweeps {
 public:
  Sweeps(const Generation& generation, const Scope& scope, Picked& picked)
      : generation_(generation), scope_(scope), picked_(picked) {}

  // The next sweep, which has picks. Nothing if there are no more, at the deadline, and on an
  // interrupt.
  std::optional<Round> next_round(Deadline deadline);

  // Whether the rounds so far hold every state that there is.
  bool is_exhaustive() const { return is_exhaustive_; }

 private:
  struct Candidate {
    Pick pick;
    uint64_t hash = 0;
    uint64_t past_size = 0;
  };

  struct Unfinished {
    Round round;  // with the picks that are left
    uint64_t sweep_size = 8;
  };

  std::optional<Round> plan_round(Deadline deadline);
  bool begin_pass();
  std::optional<std::vector<Candidate>> find_unchecked(const Round& round, uint64_t room,
                                                       Deadline deadline, bool& is_complete) const;

  const Generation& generation_;
  const Scope scope_;
  Picked& picked_;

  uint64_t pass_limit_ = 0;  // the checks that this pass is made for
  bool is_last_pass_ = false;
  std::deque<faults::Effort> efforts_;  // of the rounds that are left in it
  std::deque<Unfinished> under_way_;
  uint64_t rounds_ = 0;
  bool is_exhaustive_ = false;
};

}  // namespace recount::torture
