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
// crash that fails. The remedy is completed only if `is_new` says so of the cause.
Blame find_blame(TriedCrash& crash, Trials& trials,
                 const std::function<bool(const std::string& cause)>& is_new);

// With no trial at all, and so with no remedy.
Blame describe_losses(const TriedCrash& crash);

}  // namespace recount::torture
