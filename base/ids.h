#pragma once

#include <compare>
#include <cstdint>

#include "base/bytes.h"

namespace recount {

// A number that cannot be mixed up with a number of another kind.
template <class Tag>
struct Id {
  uint64_t value = 0;

  Id next() const { return {value + 1}; }
  friend auto operator<=>(const Id&, const Id&) = default;
  RECOUNT_FIELDS(value)
};

using Lsn = Id<struct LsnTag>;          // a position in the redo log: the number of a block
using TableId = Id<struct TableTag>;    // lasts from CREATE to DROP
using SpaceId = Id<struct SpaceTag>;    // one set of rows; TRUNCATE gives a table a new one
using Version = Id<struct VersionTag>;  // counts the resets of one table's counter

}  // namespace recount
