// Says which step of a program has made a crash state fail its check, and what would prevent that.
//
// If the failure needs a loss, the first lost operation is to blame, and it wants a sync before the
// first thing that counts on it. If a plain kill is enough, no sync helps, and the step after which
// kills began to fail is to blame. None of this runs anything.

#pragma once

#include <functional>
#include <optional>
#include <span>

#include "torture/findings/image.h"

namespace recount::torture {

// What a program had done when the crash came.
struct Deeds {
  std::span<const TracedOperation> operations;
  uint64_t output_bytes = 0;
  bool has_ended = false;
};

// For operations whose losses are all needed for the failure. Nothing if none is lost.
std::optional<Blame> blame_losses(const Deeds& deeds);

// For a state in which nothing is lost, and that fails because of the last thing that was done.
Blame blame_last_step(const Deeds& deeds);

// Given that `fails` holds at `position`: a position up to there at which it holds, and before
// which it does not. It looks close by first, and asks only twice the logarithm of the distance.
size_t start_of_failure(size_t position, const std::function<bool(size_t)>& fails);

}  // namespace recount::torture
