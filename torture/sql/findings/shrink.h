// Shrinks an image by running its scenario again with less in it. reduction.h decides what to leave
// out. Here each such scenario is run, and its crash is placed as near to the old one as it can be.

#pragma once

#include "base/os/process.h"
#include "torture/sql/findings/sql_image.h"

#include <set>

namespace recount::torture {

struct Shrunk {
  // The smallest that was reached. None if the scenario did not fail again, as one with threads may
  // not.
  std::optional<SqlImage> image;
  std::optional<Error> error;  // the error that ended the work early
};

// Throws for an image from elsewhere whose statements are not safe to run. LOAD DATA could read any
// file of this machine into the next image, and a real server's SQL can write files and run
// programs.
// The user vouches for those in `own`.
void refuse_foreign_steps(const SqlImage& image, const std::set<std::string>& own = {});

// Runs the image's statements on today's code, and crashes them as the image did, and then at the
// positions near that. The result is the first violation of any kind, or the image's own window.
std::optional<SqlImage> rerun(const SqlImage& image);

// Takes statements, crashes, threads and lost writes away for as long as the same rule still fails,
// within `max_runs` runs.
Shrunk shrink(const SqlImage& image, uint64_t max_runs, Deadline deadline = kNever,
              const std::vector<faults::FileSystem>& confirms_on = {});

// The image's scenario as a script, headed by the command that explores it or, on a real server,
// runs it.
std::string script_of(const SqlImage& image);

}  // namespace recount::torture
