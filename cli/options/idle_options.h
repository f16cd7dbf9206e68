// Options that are accepted where they can have no effect. Each gets a note.

#pragma once

#include "cli/options/command_line.h"

namespace recount::cli {

Words notes_on_idle_options(const CommandLine& line);

}  // namespace recount::cli
