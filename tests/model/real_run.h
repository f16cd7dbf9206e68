// Runs a random program itself on a real file system, with neither the recorder nor the replayer in
// the way. Between its steps the kernel is provoked at random, and power losses come from the
// disk's log.

#pragma once

#include "base/os/scratch.h"
#include "tests/model/recorded_program.h"

namespace recount::testing {

// What a power loss has left, in or after that step of a program.
struct RealState {
  uint64_t step = 0;
  bool is_inside_step = false;
  Tree files;
};

class RealRunner {
 public:
  // It moves this process into a mount namespace of its own.
  explicit RealRunner(faults::FileSystem file_system);

  // Each starts from the same disk.
  RecordedProgram record(uint64_t seed) const;
  std::vector<RealState> crash(uint64_t seed) const;  // all differ

 private:
  const faults::FileSystem file_system_;
  const Scratch scratch_;
  Blob first_image_;
};

}  // namespace recount::testing
