// Spares the recoveries whose outcome is known already.
//
// A recovery that is repeatable sees nothing of a state but its names, its sizes, and the bytes
// that it reads. If a second state agrees with the first in all of those, the recovery reads the
// same there, step by step, and so shows the same.
//
// If the known result gives a violation or a window, the state is recovered after all. A long run
// may count one spared state more than once.

#pragma once

#include <unordered_map>

#include "torture/sql/run/recovery_worker.h"

namespace recount::torture {

class KnownRecoveries {
 public:
  void add(const Tree& state, const RecoveryPtr& recovery);  // nothing if what it read is not known
  RecoveryPtr find(const Tree& state) const;

 private:
  struct Reading {
    ReadRanges ranges_read;
    std::unordered_map<uint64_t, RecoveryPtr> by_bytes;
  };

  std::unordered_map<uint64_t, std::vector<Reading>> by_names_and_sizes_;
  size_t count_ = 0;
};

}  // namespace recount::torture
