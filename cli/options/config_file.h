#pragma once

#include <string>
#include <vector>

#include "cli/options/reference.h"

namespace recount::cli {

// The options that a TOML file gives one command, as words of a command line. Those under [COMMAND]
// are its own; those above any section go to every command that has them.
std::vector<std::string> read_config(const std::string& path, const Reference& reference,
                                     const std::string& command);

}  // namespace recount::cli
