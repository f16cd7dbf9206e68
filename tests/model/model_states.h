// Whether the states that a model allows can really happen.

#pragma once

#include "tests/model/recorded_program.h"

namespace recount::testing {

struct SoughtStates {
  uint64_t produced = 0;
  std::vector<std::pair<std::string, std::string>>
      missed;              // the kind of each, and what came instead
  std::vector<Tree> real;  // all that the replays gave
};

// Draws a few of the different states that the model has at the program's end, each as likely as
// any other, and replays the program's trace towards each.
SoughtStates seek_states_of_model(const RecordedProgram& program, faults::FileSystem file_system,
                                  uint64_t seed);

}  // namespace recount::testing
