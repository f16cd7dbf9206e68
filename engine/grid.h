#pragma once

#include <cstdint>
#include <limits>

namespace recount::engine {

// No counter ever generates this value, so sums stop there.
constexpr uint64_t kExhausted = std::numeric_limits<uint64_t>::max();

// value + steps * increment, or kExhausted.
inline uint64_t advance(uint64_t value, uint64_t steps, uint64_t increment) {
  uint64_t distance = 0;
  const bool overflows = __builtin_mul_overflow(steps, increment, &distance) ||
                         __builtin_add_overflow(value, distance, &value);
  return overflows ? kExhausted : value;
}

// The values that a connection generates: auto_increment_increment and auto_increment_offset.
struct Grid {
  uint64_t increment = 1;
  uint64_t offset = 1;

  // The first grid value greater than `value`. The arithmetic wraps as the servers' does, which
  // decides what an offset above the increment means.
  uint64_t above(uint64_t value) const {
    const uint64_t next =
        increment == 1 ? value + 1 : (value + increment - offset) / increment * increment + offset;
    return next > value ? next : kExhausted;
  }

  uint64_t at_most(uint64_t value) const {
    return value < offset ? value : value - (value - offset) % increment;
  }
};

}  // namespace recount::engine
