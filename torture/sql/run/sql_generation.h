#pragma once

#include "torture/sql/client/history_log.h"
#include "torture/sql/targets/target.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

// Crashes that no plan asks for are counted under these.
constexpr std::string_view kErrorReported = "error/reported";  // a step has failed, and said so
constexpr std::string_view kReadFailed = "error/read";         // for want of working storage
constexpr std::string_view kClientFailed = "error/client";     // the database has refused it
constexpr std::string_view kDied = "error/died";               // with no last words

struct SqlGeneration {
  const Target& target;
  const Settings& settings;
  const Plan& plan;
  Launch launch;
  const Observation& baseline;
  uint64_t start_step = 0;  // the plan's steps follow, and a clean stop comes last
  bool notes_passes = false;
};

// The body of the process that is meant to die. It carries out the plan, and adds each event to the
// log before going on. Unless the database takes it along, it ends with last words and a SIGKILL.
[[noreturn]] void carry_out(const SqlGeneration& generation, HistoryLog& log);

}  // namespace recount::torture
