// Says which step of a program has made a crash state fail, and what would prevent that.
//
// Both are found by experiment. The crash first keeps all that it can, and then moves back to the
// first moment at which that loss matters. That moment is what depends on the lost operation,
// however many others lie between. If nothing has to be lost, a plain kill is enough, and the
// moment itself is to blame.

#pragma once

#include "torture/findings/image.h"
#include "torture/findings/remedy.h"

namespace recount::torture {

// Changes `crash` to the simplest that fails in the same way. If the trials run out, it stays a
// crash that fails. The remedy is completed only if `is_wanted` says so of the cause.
Blame find_blame(TriedCrash& crash, Trials& trials,
                 const std::function<bool(const Cause&)>& is_wanted);

// The like of a crash in another run of the same program, if one of the likeliest fails too.
std::optional<TriedCrash> find_like_crash(const TriedCrash& crash, const Generation& other,
                                          Trials& trials);

// With no trial at all, and so with no remedy.
Blame describe_losses(const TriedCrash& crash);

}  // namespace recount::torture
