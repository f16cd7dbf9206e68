// Draws crashes from the groups of their causes, in turn.
//
// 1. Every group gets one draw before any gets a second.
// 2. Within a pass, the kinds of cause take turns, kills among them. Of one kind, crashes around
//    renames, removals, truncations and output come first, and of those the rarest.
// 3. A group's draws go through its crashes and through the ways to lose its operations at once.

#pragma once

#include "torture/search/causes.h"
#include "torture/search/orders.h"

namespace recount::torture {

class CauseOrder {
 public:
  struct Draw {
    size_t group = 0;
    uint64_t pass = 0;
    CauseGroup::Crash crash;
  };

  // Without `power`, only kills.
  CauseOrder(Causes causes, uint64_t seed, bool power);

  size_t group_count() const { return causes_.groups.size(); }
  bool is_in_first_pass() const {
    const auto turn = rotation_.peek();
    return turn && turn->earlier == 0;
  }

  std::optional<Draw> next();

  // Given a timeline at the draw's position. Nothing for a kill.
  std::optional<faults::Choices> choices_of(const Draw& draw, const Timeline& timeline) const;

 private:
  Causes causes_;
  uint64_t seed_;
  Rotation rotation_;
};

}  // namespace recount::torture
