// Looks for the mistakes that make a run of a program pass without meaning anything.

#pragma once

#include "torture/harness/timeline.h"
#include "torture/programs/program_judge.h"
#include "torture/programs/program_past.h"

namespace recount::torture {

struct Review {
  std::vector<std::string> caveats;  // what a reader of the verdicts has to know besides
  Precautions precautions;
  bool fails_in_namespaces = false;
};

// Judges the end of the run, and watches the user's commands meanwhile. Throws if no verdict could
// be trusted.
Review review_checks(ProgramJudge& judge, const Generation& generation);

// Of the run itself: "The program failed: it exited with status 1."
std::vector<std::string> remarks_on(const ProgramRecording& recording);

}  // namespace recount::torture
