#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "faults/disk/guarantees.h"

namespace recount::torture {

// A user's program, and the directory in which it is watched.
struct Program {
  std::vector<std::string> command;
  std::string directory;
  std::vector<std::string> ignored;  // globs
  std::string setup;
  std::string resume;  // runs in place of `command` after a crash
  std::string point_glob;
  bool uses_terminal = false;
  // Found once, before the first run, since a path may lead elsewhere during a later one.
  std::string real_path;
  std::vector<std::string> own_files;  // globs for those of recount's that lie in the directory

  std::vector<std::string> left_out() const {
    std::vector<std::string> globs = ignored;
    globs.insert(globs.end(), own_files.begin(), own_files.end());
    return globs;
  }
};

// The user's commands that look at a crash state.
struct Checks {
  std::string check;
  std::string next_id;
  std::string serve;
  std::string ready;
  bool isolates = false;
  std::optional<int> attached_to;  // they have the user's terminal, and print to this descriptor

  bool has_commands() const { return !check.empty() || !next_id.empty() || !serve.empty(); }
};

// What is tested, and how it is judged.
struct ProgramSettings {
  Program program;
  Checks checks;
  faults::FileSystem file_system = faults::FileSystem::ext4;
  std::chrono::milliseconds timeout{10'000};
};

}  // namespace recount::torture
