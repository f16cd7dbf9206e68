// Decides which crash states of a recorded program are checked, and in which order.
//
// It goes over the whole trace in rounds: first the states that lose nothing or everything, then
// those that lose one thing, then a sample. A long run does that again and again with a larger
// budget. Two rounds take turns, each in sweeps over the whole trace that grow finer. So whenever a
// run ends, its checks are spread evenly, and are both kills and power losses.
//
// Equal states are checked once, at their latest position: there the program has printed most, and
// so promised most. A pick says only where its state is, since choices can be as long as the trace.

#pragma once

#include <deque>
#include <unordered_map>

#include "torture/search/budget.h"
#include "torture/search/leg.h"

namespace recount::torture {

struct Pick {
  uint64_t position = 0;
  std::optional<uint64_t> ordinal;  // in the round's list of choices there; none: nothing is lost
  bool is_first_at_position = false;

  RECOUNT_FIELDS(position, ordinal, is_first_at_position)
};

struct Round {
  faults::Effort effort;
  uint64_t seed = 0;
  std::vector<Pick> picks;  // by position

  faults::ChoiceList choices_at(const Timeline& timeline) const;
  faults::Choices choices_of(const Pick& pick, const faults::ChoiceList& list) const;

  RECOUNT_FIELDS(effort, seed, picks)
};

class ProgramSchedule {
 public:
  // At most `limit` picks in all. Without `power`, nothing is ever lost.
  ProgramSchedule(const Leg& leg, uint64_t seed, bool power, uint64_t limit)
      : leg_(leg), seed_(seed), power_(power), limit_(limit) {}

  // The next sweep, which has picks. Nothing if there are no more, at the deadline, and on an
  // interrupt.
  std::optional<Round> next_round(Deadline deadline);

  // Whether the rounds so far hold every state that there is.
  bool is_exhaustive() const { return is_exhaustive_; }

 private:
  struct Candidate {
    Pick pick;
    uint64_t hash = 0;
    uint64_t output_bytes = 0;
  };

  struct Unfinished {
    Round round;  // with the picks that are left
    uint64_t sweep_size = 8;
  };

  std::optional<Round> plan_round(Deadline deadline);
  bool begin_pass();
  std::optional<std::vector<Candidate>> find_unchecked(const Round& round, uint64_t room,
                                                       Deadline deadline, bool& is_complete) const;

  const Leg& leg_;
  const uint64_t seed_;
  const bool power_;
  const uint64_t limit_;

  uint64_t pass_limit_ = 0;  // the checks that this pass is made for
  bool is_last_pass_ = false;
  std::deque<faults::Effort> efforts_;  // of the rounds that are left in it
  std::deque<Unfinished> under_way_;
  uint64_t rounds_ = 0;
  uint64_t picks_ = 0;
  bool is_exhaustive_ = false;
  std::unordered_map<uint64_t, uint64_t> picked_;  // by state: with how much output
};

}  // namespace recount::torture
