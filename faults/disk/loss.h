// What a power loss takes, said without a position. Choices mean something only where they were
// made; a loss can be applied earlier or later in the same trace, or after a sync was added to it.

#pragma once

#include <map>
#include <set>

#include "faults/disk/crash_states.h"

namespace recount::faults {

class Loss {
 public:
  Loss() = default;
  Loss(const Dimensions& dimensions, const Choices& choices);

  // They lose as much of it as is unsynced there, and nothing else.
  Choices at(const Dimensions& dimensions) const;

 private:
  // One operation can make several versions, so a version is the nth of its serial.
  using Version = std::pair<Serial, size_t>;
  using Part = std::tuple<Dimension::Subject, Inode, uint64_t>;

  static Part part_of(const Dimension& dimension) {
    return {dimension.subject, dimension.inode, dimension.block};
  }

  std::set<Version> names_;
  std::map<Part, Version> first_lost_;  // of sizes and blocks
  std::set<Part> garbage_;
};

}  // namespace recount::faults
