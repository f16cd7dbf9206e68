// Where a store's generation is worth crashing, and how.

#pragma once

#include "faults/disk/crash_states.h"
#include "torture/harness/ragged_states.h"
#include "torture/stores/run/store_past.h"

namespace recount::torture::stores {

struct CrashKinds {
  bool kills = true;
  bool power = true;
};

// What a power loss keeps; nothing for a kill.
using Way = std::optional<faults::Choices>;

// After each answer, and between two operations. Any other position has the files of one of those,
// and has promised no more.
std::vector<size_t> positions_from(size_t first, const Recording& recording);

// At most `count` of them, in order. Each kind of place gets one before any gets a second.
std::vector<size_t> spread(std::vector<size_t> positions, size_t count, const Recording& recording,
                           Random& random);

// At the timeline's position. A kill comes first, and then the loss of everything.
std::vector<Way> ways_to_crash(const Timeline& timeline, CrashKinds kinds,
                               const faults::Effort& effort, Random& random);

CrashState state_after(const Timeline& timeline, const Way& way);

// At the end of a generation: whether `close` has succeeded, and no call had failed before.
bool has_stopped_cleanly(const Timeline& timeline);

// Whether it leaves a hole, or a write or a request in part. Such a state may recover well, and yet
// hold what the next generation stumbles over.
bool is_ragged(const Timeline& timeline, const Way& way);

}  // namespace recount::torture::stores
