#pragma once

#include <string>

#include "torture/oracle/history.h"
#include "torture/plan.h"
#include "torture/targets/target.h"

namespace recount::torture {

// The body of the process that is meant to die: carries out a plan, and appends each event to the
// history file before going on. The start is step `first_step`, the plan's steps follow, and a
// clean stop comes last. The last event of a run that ends as planned is its crash.
[[noreturn]] void run_generation(const Target& target, const Settings& settings, const Plan& plan,
                                 uint64_t first_step, const std::string& data,
                                 const std::string& history_path);

struct LoggedEvent {
  Event event;
  uint64_t end_offset;
};

// An event that a kill has cut short is left out.
std::vector<LoggedEvent> read_history_file(const std::string& path);

}  // namespace recount::torture
