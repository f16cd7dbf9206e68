// A slip of the shell, such as `--html crashes/*`, can name any file for output. So before a
// command runs, each such file is compared with all else that its command line names.

#pragma once

#include "cli/options/command_line.h"

namespace recount::cli {

// Throws if an output would replace a directory, an image, an input or another output.
void refuse_harmful_outputs(const CommandLine& line);

}  // namespace recount::cli
