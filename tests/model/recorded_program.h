// A random program's trace, and whether a model of it holds a given state.

#pragma once

#include "faults/disk/disk.h"

namespace recount::testing {

struct RecordedProgram {
  // Runs the program of that seed in `home`, which holds its starting files.
  RecordedProgram(uint64_t seed, const std::string& home);

  faults::Disk after(uint64_t steps, faults::FileSystem file_system) const;

  Tree start;
  std::vector<faults::Operation> operations;  // with one byte of output after each step
  uint64_t step_count = 0;
};

// Without owners and times.
Tree comparable(Tree tree);

// Searches, and does not enumerate: given the names and a file's size, each block can be chosen by
// itself.
bool can_leave(const faults::Disk& disk, const Tree& state);

// "a=o5000.96 d/ d/b=p100": runs of bytes, with '.' for zeros.
std::string show_runs(const Tree& tree);

}  // namespace recount::testing
