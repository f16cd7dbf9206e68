#pragma once

#include <unordered_map>

#include "faults/disk/crash_states.h"
#include "torture/harness/recording.h"

namespace recount::torture {

// Decides which crash states of a recorded program are checked, round by round.
//
// Equal states are checked once, at their latest position: there the program has printed most,
// and so promised most. That takes two passes. The first keeps only where each state was found,
// since choices can be as long as the trace, and the second makes the chosen ones again.
class Schedule {
 public:
  struct Entry {
    size_t position = 0;
    size_t ordinal = 0;         // among the choices that the round tries there
    size_t first_position = 0;  // at which the same files can be left
    size_t output_bytes = 0;
    bool loses_nothing = false;
  };
  using Visitor = std::function<void(const Entry&, const Cursor&, const faults::Choices&)>;

  // Without `power`, nothing is ever lost. Past the deadline, rounds throw Interrupted.
  Schedule(const Recorded& recorded, uint64_t seed, bool power, Deadline deadline)
      : recorded_(recorded), seed_(seed), power_(power), deadline_(deadline) {}

  // Visits, in order, up to `room` states that the effort reaches and that are still to be
  // checked. Returns whether there are no others.
  bool round(const faults::Effort& effort, uint64_t room, const Visitor& visit);

  void checked(uint64_t hash, size_t output_bytes) { checked_[hash] = output_bytes; }
  uint64_t checked_states() const { return checked_.size(); }

 private:
  using ChoiceVisitor =
      std::function<bool(size_t ordinal, const faults::Choices&, bool loses_nothing)>;

  std::vector<Entry> find_unchecked(const faults::Effort& effort, uint64_t room,
                                    bool& complete) const;
  bool for_each_choice(const Cursor& at, const faults::Effort& effort,
                       const ChoiceVisitor& visit) const;

  const Recorded& recorded_;
  const uint64_t seed_;
  const bool power_;
  const Deadline deadline_;
  uint64_t rounds_ = 0;
  std::unordered_map<uint64_t, size_t> checked_;  // by state: with how much output
};

}  // namespace recount::torture
