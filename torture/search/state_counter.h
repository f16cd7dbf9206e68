// Counts distinct states by their hashes, in memory that does not grow with the run.
//
// It keeps the kExactUpTo smallest hashes. Up to there the count is exact; beyond, it follows from
// how small those are, with a standard error of 0.2%. Order does not matter, so the counters of
// shards add up to just that of the whole.

#pragma once

#include <cstdint>
#include <vector>

#include "base/bytes.h"

namespace recount::torture {

class StateCounter {
 public:
  static constexpr size_t kExactUpTo = size_t{1} << 18;

  void add(uint64_t hash);
  void add(const StateCounter& other);

  struct Count {
    uint64_t states = 0;
    bool is_estimate = false;
  };
  Count count();

  RECOUNT_FIELDS(hashes_)

 private:
  void tidy();

  std::vector<uint64_t> hashes_;
  size_t sorted_ = 0;  // those come first, and hold no repeat
};

}  // namespace recount::torture
