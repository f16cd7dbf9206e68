#pragma once

#include <string>
#include <vector>

namespace recount::cli {

// The definitions of the command line as plain data, for all that is made from them.
struct Reference {
  struct Option {
    std::vector<std::string> names;  // "-e", "--execute"; none for a positional one
    std::string shape;               // "N", "kill|power|both"; empty for a flag
    std::string help;
    bool repeats = false;
    bool is_required = false;
    bool follows_dashes = false;

    const std::string& key() const { return names.empty() ? shape : names.back(); }
  };

  struct Command {
    std::string name;
    std::string description;
    std::string example;
    std::vector<Option> options;
  };

  std::string version;
  std::string description;
  std::string exit_statuses;
  std::vector<Command> commands;
};

}  // namespace recount::cli
