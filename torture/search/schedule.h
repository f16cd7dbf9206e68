// Decides which crash states of a recorded program are checked, and in which order.
//
// The groups of causes come first, since they hold what a mistake most likely needs. But they do
// not hold every state. So where the budget has room for all positions, half of it is kept for
// sweeps, which in the end reach every one.

#pragma once

#include "torture/search/cause_order.h"
#include "torture/search/collector.h"
#include "torture/search/sweeps.h"

namespace recount::torture {

class Schedule {
 public:
  // At most `limit` picks in all.
  Schedule(const Generation& generation, const Scope& scope, uint64_t limit);

  // It has picks. Nothing if there are no more, at the deadline, and on an interrupt.
  std::optional<Round> next_round(Deadline deadline);

  uint64_t cause_count() const { return causes_.group_count(); }
  bool is_sweeping() const { return is_sweeping_; }  // then a round may take long to plan

  // Whether the rounds so far hold every state that there is.
  bool is_exhaustive() const { return sweeps_.is_exhaustive(); }

 private:
  Round draw_round();

  const Generation& generation_;
  Picked picked_;
  CauseOrder causes_;
  Sweeps sweeps_;
  const uint64_t share_of_causes_;
  GenerationCursor cursor_;
  bool is_sweeping_ = false;
  uint64_t causes_covered_ = 0;  // by picks that are made, and not yet counted in one
};

// Schedules at most that many crashes of a generation, and judges them all in this job.
void try_crashes(const Campaign& campaign, const Generation& generation, size_t first_position,
                 uint64_t crashes, std::string_view suffix, Collector& collector);

// The same, from the generation's failed call on.
void try_crashes_after_failure(const Campaign& campaign, const Generation& generation,
                               uint64_t crashes, Collector& collector);

}  // namespace recount::torture
