// Orders that let every kind of crash have its turn early, for any search.

#pragma once

#include <algorithm>
#include <map>
#include <span>
#include <vector>

#include "base/random.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

// std::shuffle differs between standard libraries.
template <class T>
void shuffle(std::span<T> items, Random& random) {
  for (size_t left = items.size(); left > 1; --left)
    std::swap(items[left - 1], items[random.below(left)]);
}

// The indexes of `groups`, such that each group comes once before any comes twice. Groups keep the
// order of their first members. Within one, the first and the last come before a seeded order.
std::vector<size_t> in_turns(const std::vector<uint64_t>& groups, uint64_t seed);

// Each keeps its order. A kill follows the first power loss, and then every second one.
std::vector<size_t> mixed(const std::vector<size_t>& power_losses,
                          const std::vector<size_t>& kills);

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
