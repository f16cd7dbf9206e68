// What a generation is asked to do. A generation is one process's time on a directory: it starts,
// which recovers the directory; it works; and it stops or dies.
//
// Plans are stored in images, and hold only text and numbers, so that `shrink` can edit them and
// run them again on another machine.

#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "faults/disk/choice.h"
#include "faults/record/injection.h"

namespace recount::torture {

// Kills the process at a hit of a fault point.
struct KillPoint {
  std::string point;
  uint64_t hit = 1;
  bool power = false;  // and all that is unsynced is lost

  RECOUNT_FIELDS(point, hit, power)
};

struct Step {
  std::string connection;
  std::string text;              // which only its subject can read
  std::optional<uint32_t> lane;  // whose data it changes, if that is not the connection's own

  RECOUNT_FIELDS_STORED_AS("connection, sql, lane", connection, text, lane)
};

struct Plan {
  // A power loss, placed by the last call that began, so that it survives the removal of steps.
  struct PowerLoss {
    uint64_t moments_after_call = 0;
    faults::Choices choices;

    bool loses_everything() const {  // that was unsynced
      return std::all_of(choices.begin(), choices.end(), [](uint32_t each) { return each == 0; });
    }
    RECOUNT_FIELDS(moments_after_call, choices)
  };

  std::optional<KillPoint> kill_point;  // armed before the start
  std::optional<faults::Injection> injection;
  std::vector<Step> steps;
  bool stops = true;  // cleanly; or else it is killed after the last step
  std::optional<PowerLoss> power_loss;
  std::optional<uint64_t> killed_after_call;  // by that many moments, inside the last call
  std::optional<std::string> event;           // that ends it, in place of a kill

  // A script's CRASH POWER. Once that has happened, it is stored as a `power_loss`.
  bool kill_cuts_power = false;

  RECOUNT_FIELDS_STORED_AS(
      "tripwire, injection, steps, stops, power_loss, killed_after_call, event", kill_point,
      injection, steps, stops, power_loss, killed_after_call, event)
};

// The generations of one directory.
using Scenario = std::vector<Plan>;

}  // namespace recount::torture
