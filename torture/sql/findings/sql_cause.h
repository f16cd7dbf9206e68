// Names the cause of a database's violation.
//
// If something has to be lost, the cause is the kind of file. All the name changes of one kind of
// DDL are one cause, since one sync would cover them. If nothing has to be lost, the cause is the
// moment at which a kill begins to fail: an operation on a kind of file, or the answer to DDL that
// is not yet durable. Where neither tells, it is what the oracle says. No table is ever named.

#pragma once

#include "torture/findings/cause.h"
#include "torture/findings/trials.h"
#include "torture/sql/run/harness.h"

namespace recount::torture {

// Where the verdict says all: for a window, a hang, or a setting that the manual warns of.
bool needs_no_trials(const Harness& harness, const Outcome& outcome);

// With no trial, as if nothing had to be lost.
Cause cause_by_verdict(const Timeline& timeline, const Verdict& verdict);

// `crash` fails, and has no loss that it does not need.
Cause find_cause(TriedCrash crash, Trials& trials);

// For SeenCauses.
uint64_t look_of_violation(const Timeline& timeline, const Outcome& outcome);

}  // namespace recount::torture
