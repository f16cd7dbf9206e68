#pragma once

#include <string>
#include <vector>

#include "cli/options/reference.h"

namespace recount::cli {

struct Config {
  std::vector<std::string> words;
  std::vector<std::vector<std::string>> programs;  // what would follow --
  std::vector<std::string> notes;
};

// Adds the options that a TOML file gives one command, as words of a command line. Those under
// [COMMAND] are its own; those above any section go to every command that has them.
void read_config(const std::string& path, const Reference& reference, const std::string& command,
                 Config& config);

}  // namespace recount::cli
