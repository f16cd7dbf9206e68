#pragma once

#include <optional>
#include <string>
#include <vector>

#include "faults/disk/choice.h"
#include "faults/record/recorder.h"

namespace recount::torture {

struct Step {
  std::string connection;
  std::string sql;  // MySQL's SQL, or CRASH AT

  bool is_kill_point() const { return sql.starts_with("CRASH"); }

  RECOUNT_FIELDS(connection, sql)
};

// Kills the process at a hit of a fault point.
struct KillPoint {
  std::string point;
  uint64_t hit = 1;
  bool power = false;  // and all that is unsynced is lost

  std::string statement() const;  // CRASH AT …
  RECOUNT_FIELDS(point, hit, power)
};

// One generation: start, which recovers; work; then stop or die.
struct Plan {
  // A power loss, placed by the last call that began, so that it survives the removal of steps.
  struct PowerLoss {
    uint64_t moments_after_call = 0;
    faults::Choices choices;

    RECOUNT_FIELDS(moments_after_call, choices)
  };

  std::optional<KillPoint> kill_point;  // set before the start
  std::optional<faults::Injection> injection;
  std::vector<Step> steps;
  bool stops = true;  // cleanly; or else it is killed after the last step
  std::optional<PowerLoss> power_loss;

  bool needs_recorder() const;

  RECOUNT_FIELDS_STORED_AS("tripwire, injection, steps, stops, power_loss", kill_point, injection,
                           steps, stops, power_loss)
};

// The generations of one directory.
using Scenario = std::vector<Plan>;

// A script for `recount explore` and `recount sql`, with comments where SQL cannot say it.
std::string to_script(const Scenario& scenario);

// SQL statements and crashes, not counting CONNECTION.
size_t count_statements(const Scenario& scenario);

// Crashes that happen at no fault point are counted under these.
constexpr std::string_view kBetweenStatements = "between/statements";
constexpr std::string_view kCleanStop = "stop/clean/after";

}  // namespace recount::torture
