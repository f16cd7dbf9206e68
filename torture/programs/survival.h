// The rule `survives`: a call that fails must not make a program hang, or die of SIGSEGV, SIGILL or
// SIGFPE. An error status, SIGABRT and SIGBUS are fair answers to it.

#pragma once

#include <optional>

#include "torture/programs/program_past.h"

namespace recount::torture {

// "the program hangs", if `rerun` has ended in such a way and the `first` run has not. A rerun that
// was stopped has hung only if it `had_its_time`.
std::optional<std::string> unfair_ending(const ProgramRecording& rerun,
                                         const ProgramRecording& first, bool had_its_time);

}  // namespace recount::torture
