#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>

#include "base/error.h"

namespace recount {

// SplitMix64. One seed gives the same numbers with every compiler and standard library.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  // An independent generator for each `stream` of one seed.
  Random(uint64_t seed, uint64_t stream) : state_(Random(Random(seed).next() ^ stream).next()) {}

  uint64_t next() {
    uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
  }

  uint64_t below(uint64_t bound) {
    require(bound > 0, "a random choice has something to choose from");
    return next() % bound;
  }
  uint64_t between(uint64_t low, uint64_t high) { return low + below(high - low + 1); }
  bool one_in(uint64_t odds) { return below(odds) == 0; }

  template <class Items>
  auto& pick(Items& items) {
    return *std::next(std::begin(items), static_cast<ptrdiff_t>(below(std::size(items))));
  }

 private:
  uint64_t state_;
};

}  // namespace recount
