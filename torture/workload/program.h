#pragma once

#include <string>
#include <utility>
#include <vector>

#include "torture/workload/workload.h"

namespace recount::torture {

// A user's program, and the directory in which it is watched.
struct Program {
  std::vector<std::string> command;
  std::string directory;
  std::vector<std::string> ignored;  // globs
};

// A program decides for itself what it does, so its work is one generation with no steps.
class ProgramWorkload final : public Workload {
 public:
  std::optional<Plan> next(const Progress& /*progress*/) override {
    return std::exchange(plan_, std::nullopt);
  }

 private:
  std::optional<Plan> plan_ = Plan();
};

}  // namespace recount::torture
