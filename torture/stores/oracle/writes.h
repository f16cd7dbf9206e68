// All the writes that a directory has been sent, and which of them a store's rows can stem from.
//
// Rows are right if some set of the writes, applied in order, gives just them, and that set has
// every write that is *held*. To find the set, go from the newest write back, and take each one
// that agrees with the rows on all keys that no later one has decided. Taking a write never hurts,
// since it only frees earlier ones from its keys. So this finds the largest set, if there is any.
// An ordered store needs a set with no hole, so there each possible last write is tried.

#pragma once

#include <array>
#include <memory>

#include "torture/harness/verdict.h"
#include "torture/stores/oracle/answers.h"

namespace recount::torture::stores {

// What a write may have to survive.
enum class Threat : uint8_t { none, kill, power };

// What one request leaves of each key that it names; nothing for a deletion.
using Versions = std::map<std::string, std::optional<Value>, std::less<>>;

struct Write {
  enum class Hold : uint8_t { none, shown, promised };  // shown: by a recovery

  uint64_t step = 0;
  std::shared_ptr<const Versions> versions;  // `next` has none
  std::optional<uint64_t> id;
  std::array<Hold, 3> holds{};  // by threat
  bool has_failed = false;      // so it may be missing from between others
  bool is_dropped = false;      // a recovery has shown that it is not there

  Hold hold(Threat threat) const { return holds[static_cast<size_t>(threat)]; }
  void hold_against(Threat threat, Hold why);
  bool is_held(Threat threat) const { return !is_dropped && hold(threat) != Hold::none; }
};

struct Writes {
  std::vector<Write> all;
  bool are_ordered = false;

  // The largest set that gives those rows, by index. Nothing if there is none.
  std::optional<std::vector<bool>> survivors(const Rows& rows, Threat threat) const;
  Verdict describe_breach(const Rows& rows, Threat threat) const;  // when there is none

  // Of ordered writes: whether those rows can do without that write and all after it.
  bool can_end_before(size_t index, const Rows& rows, Threat threat) const;
  size_t end_of_held(Threat threat) const;

  const Write* latest_of(std::string_view key) const;  // that is not dropped
};

std::string describe_key(std::string_view key);

}  // namespace recount::torture::stores
