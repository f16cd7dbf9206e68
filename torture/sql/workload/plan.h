// What a generation is asked to do. A generation is one process's time on a directory: it starts,
// which recovers the directory; it works; and it stops or dies.
//
// Plans are stored in images, and hold only text and numbers, so that `shrink` can edit them and
// run them again on another machine.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/sql/syntax/ast.h"
#include "faults/disk/choice.h"
#include "faults/record/injection.h"

namespace recount::torture {

// Kills the process at a hit of a fault point.
struct KillPoint {
  std::string point;
  uint64_t hit = 1;
  bool power = false;  // and all that is unsynced is lost

  std::string statement() const;  // CRASH AT …
  RECOUNT_FIELDS(point, hit, power)
};

struct Step {
  std::string connection;
  std::string sql;               // MySQL's SQL, or CRASH AT
  std::optional<uint32_t> lane;  // whose rows it changes, if that is not the connection's own

  // It refers to `sql`. Nothing if that is malformed, as an image's may be.
  std::optional<sql::Statement> parsed() const;

  std::optional<KillPoint> kill_point() const;
  bool creates_table() const;
  bool takes_whole_tables() const;  // DDL, and the start and the end of an export

  RECOUNT_FIELDS(connection, sql, lane)
};

bool is_command(const sql::Statement& statement, sql::Command::Verb verb);

// Whether it leaves the table's name, columns, rows, their order and the counter as they are.
bool only_reorganises(const sql::AlterTable& alter);

struct Plan {
  // A power loss, placed by the last call that began, so that it survives the removal of steps.
  struct PowerLoss {
    uint64_t moments_after_call = 0;
    faults::Choices choices;

    bool loses_everything() const;  // that was unsynced
    RECOUNT_FIELDS(moments_after_call, choices)
  };

  std::optional<KillPoint> kill_point;  // armed before the start
  std::optional<faults::Injection> injection;
  std::vector<Step> steps;
  bool stops = true;  // cleanly; or else it is killed after the last step
  std::optional<PowerLoss> power_loss;
  std::optional<uint64_t> killed_after_call;  // by that many moments, inside the last call

  // A script's CRASH POWER. Once that has happened, it is stored as a `power_loss`.
  bool kill_cuts_power = false;

  std::vector<KillPoint> all_kill_points() const;
  bool needs_recorder() const;

  RECOUNT_FIELDS_STORED_AS("tripwire, injection, steps, stops, power_loss, killed_after_call",
                           kill_point, injection, steps, stops, power_loss, killed_after_call)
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
