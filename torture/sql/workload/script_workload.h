// A user's script, cut into generations at its own RESTARTs and crashes.
//
// Where a CRASH AT cuts a generation short is known only once that has run, so the script is read
// on from there. Each generation uses up a statement or a kill point of the start, and none is read
// twice, so every script comes to an end.

#pragma once

#include <deque>
#include <vector>

#include "engine/options.h"
#include "engine/sql/syntax/script.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

class ScriptWorkload final : public Workload {
 public:
  // Throws, naming the line, for a malformed statement or a fault point that `options` never pass.
  // A real server has no options, no fault points, and its own idea of what is malformed.
  ScriptWorkload(std::vector<sql::ScriptStatement> script,
                 const std::optional<engine::Options>& options);

  std::optional<Plan> next(const Progress& progress) override;

  bool loses_power() const { return loses_power_; }
  const std::vector<sql::ScriptStatement>& statements() const { return script_; }

  // A row is the first start (0), statement i of the script (i + 1), or the last clean stop.
  size_t row_count() const { return script_.size() + 2; }
  // For the last plan: the row of its start, of each of its steps, and of its end.
  const std::vector<size_t>& rows() const { return rows_; }

  // The CRASH ATs that wait for a start which the script has not come to.
  const std::deque<KillPoint>& waiting_for_a_start() const { return for_starts_; }

 private:
  std::optional<KillPoint> kill_point_of_start(size_t index) const;
  void move_past(size_t row);
  Plan read_plan();

  const std::vector<sql::ScriptStatement> script_;
  bool loses_power_ = false;
  size_t start_row_ = 0;  // the statements before `next_` are done
  size_t next_ = 0;
  std::deque<KillPoint> for_starts_;
  std::vector<size_t> rows_;
};

}  // namespace recount::torture
