// Confirms and explains the violation of a program.
//
// A user's check may fail for reasons of its own, so a violation counts only if it comes again:
// once at the state that it was found in, and for a new finding also at the one that is reported.

#pragma once

#include "torture/programs/program_image.h"
#include "torture/programs/program_judge.h"

namespace recount::torture {

// The outcome just as it was found, with the output, the stacks, and how to judge it again.
ProgramImage program_image(const ProgramSettings& settings, const Timeline& timeline,
                           const Outcome& outcome);

bool fails_again(ProgramJudge& judge, const Timeline& timeline, const Outcome& outcome);

// Nothing if the violation has not come again after all. Trials may go past the
// `deadline` of the run by `grace`, counted from now.
std::optional<Capture> capture_program(ProgramJudge& judge, const Timeline& timeline,
                                       const Outcome& outcome, Deadline deadline,
                                       Clock::duration grace,
                                       const std::function<bool(const std::string& cause)>& is_new);

}  // namespace recount::torture
