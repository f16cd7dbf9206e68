#pragma once

#include <string>

#include "torture/harness/history_log.h"
#include "torture/targets/target.h"
#include "torture/workload/plan.h"

namespace recount::torture {

// How a generation ends if its client cannot go on.
constexpr std::string_view kClientFailed = "error/client";     // the database has refused it
constexpr std::string_view kReadFailed = "error/read";         // for want of working storage
constexpr std::string_view kCannotJudge = "error/unjudged";    // through no fault of the database
constexpr std::string_view kErrorReported = "error/reported";  // a step has failed, and said so

// The body of the process that is meant to die: carries out a plan, and adds each event to the
// history before going on. The start is step `first_step`, the plan's steps follow, and a clean
// stop comes last. The last event of a run that ends as planned is its crash.
[[noreturn]] void run_generation(const Target& target, const Settings& settings, const Plan& plan,
                                 uint64_t first_step, const std::string& data, HistoryLog& history);

}  // namespace recount::torture
