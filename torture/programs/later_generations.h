// With --generations, the program goes on from a crash state, is recorded, and is crashed again.
//
// A recovery can pass its check and still leave what later work stumbles over. So the states to go
// on from are taken by their kind, in turn: first those with a file that the program would have
// removed, with a hole, or with a torn write.

#pragma once

#include "torture/programs/reruns.h"
#include "torture/search/sweeps.h"

namespace recount::torture {

// At most `count`, in that order. Each has its choices, and so needs no round.
std::vector<Pick> crashes_to_go_on_from(const Generation& generation, const Campaign& campaign,
                                        uint64_t seed, uint64_t count);

struct LaterGenerations {
  const Campaign& campaign;
  Reruns& reruns;
  ProgramSubject& subject;
  Collector& collector;

  // Judges that crash, and shares out what the batch has left among the generations after it.
  void go_on(const Generation& generation, const Pick& crash, Random& random) const;
};

}  // namespace recount::torture
