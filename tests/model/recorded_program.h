// A random program's trace, and whether a model of it holds a given state.

#pragma once

#include "faults/disk/disk.h"

namespace recount::testing {

struct RecordedProgram {
  // Runs the program of that seed in `home`, which holds its starting files.
  RecordedProgram(uint64_t seed, const std::string& home);

  // Not if it has a call that the trace holds as the plain writes that would do the same.
  bool can_be_replayed() const {
    return !shifts_data() && !has_step({"clone", "copy_file_range", "punch", "zero"});
  }
  bool shifts_data() const { return has_step({"collapse", "insert"}); }
  bool has_step(const std::set<std::string>& kinds) const;

  size_t end_of(uint64_t step) const;  // as a position among the operations
  faults::Disk at(size_t position, faults::FileSystem file_system) const;
  faults::Disk after(uint64_t step, faults::FileSystem file_system) const {
    return at(end_of(step), file_system);
  }

  Tree start;
  std::vector<faults::Operation> operations;  // with one byte of output after each step
  std::vector<std::string> steps;             // what each has done
};

// Without owners and times.
Tree comparable(Tree tree);
bool has_same_names(const Tree& a, const Tree& b);  // and modes

// It searches first, since given the names and a file's size, most blocks can be chosen one by one.
// Only if that fails does it go through the states, where they are few enough.
bool can_leave(const faults::Disk& disk, const Tree& state);

// "a=o5000.96 d/ d/b=p100": runs of bytes, with '.' for zeros.
std::string show_runs(const Tree& tree);

}  // namespace recount::testing
