#pragma once

#include <optional>

#include "torture/sql/oracle/history.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

// What the generation before has left for the next.
struct Progress {
  const Observation& baseline;  // what recovering the directory shows
  uint64_t steps_begun = 0;
  bool ran_to_its_end = false;  // so it was not cut short at a fault point or by a failure
};

// Decides what is done to one directory, a generation at a time. It runs nothing itself.
class Workload {
 public:
  virtual ~Workload() = default;

  // Nothing when the work is done.
  virtual std::optional<Plan> next(const Progress& progress) = 0;

  // Puts an export into the next plan if it can, for the fault points that nothing else passes.
  virtual void ask_for_export() {}
  // Says that an event will end the next plan.
  virtual void expect_event() {}
};

}  // namespace recount::torture
