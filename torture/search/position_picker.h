#pragma once

#include <map>
#include <vector>

#include "torture/harness/timeline.h"

namespace recount::torture {

// Picks positions of one generation after another. Given their classes, it takes one of each class
// before a second of any, so that a thousand writes to a log do not crowd out one rename.
class PositionPicker {
 public:
  void classify(const Timeline& timeline);  // for the generation that it has begun

  size_t pick(const std::vector<size_t>& positions, Random& random);

 private:
  std::vector<uint64_t> classes_;  // by position
  std::map<uint64_t, uint64_t> tried_;
};

}  // namespace recount::torture
