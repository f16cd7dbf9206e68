#include "torture/sql/workload/script_workload.h"

#include "base/error.h"
#include "engine/policy.h"
#include "engine/sql_error.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

using Verb = sql::Directive::Verb;

ScriptWorkload::ScriptWorkload(std::vector<sql::ScriptStatement> script,
                               const std::optional<engine::Options>& options)
    : script_(std::move(script)) {
  for (const sql::ScriptStatement& statement : script_) {
    try {
      if (options) sql::parse(statement.text);
      const std::optional<sql::Directive> directive = statement.directive();
      if (!directive || directive->verb != Verb::crash) continue;
      loses_power_ |= directive->power;
      if (directive->name.empty()) continue;
      if (!options)
        fail(Error::Kind::input, "only the built-in engine has fault points for CRASH AT");
      find_point(directive->name, *options);
    } catch (const engine::Unsupported& error) {
      fail(Error::Kind::input, "line {}: {}", statement.line,
           error.with_advice(
               engine::find_policy(options.value_or(engine::Options()).resolved().policy).server));
    } catch (const Error& error) {
      fail(Error::Kind::input, "line {}: {}", statement.line, error.what());
    }
  }
}

std::optional<Plan> ScriptWorkload::next(const Progress& progress) {
  if (rows_.empty()) {
    // As under `recount sql`, nothing starts until a statement needs it.
    for (; next_ < script_.size() && kill_point_of_start(next_); ++next_)
      for_starts_.push_back(*kill_point_of_start(next_));
  } else {
    start_row_ = progress.ran_to_its_end ? rows_.back() : rows_.at(progress.steps_begun);
    move_past(start_row_);
  }
  if (start_row_ == row_count() - 1) return std::nullopt;
  return read_plan();
}

std::optional<KillPoint> ScriptWorkload::kill_point_of_start(size_t index) const {
  const std::optional<KillPoint> armed = kill_point_of(Step{.text = script_[index].text});
  return armed && find_point(armed->point).in_opening() ? armed : std::nullopt;
}

void ScriptWorkload::move_past(size_t row) {
  for (; next_ < std::min(row, script_.size()); ++next_) {
    if (const std::optional<KillPoint> armed = kill_point_of_start(next_))
      for_starts_.push_back(*armed);
  }
}

Plan ScriptWorkload::read_plan() {
  Plan plan;
  if (!for_starts_.empty()) {
    plan.kill_point = for_starts_.front();
    for_starts_.pop_front();
  }
  rows_ = {start_row_};
  std::string connection = "default";
  for (size_t i = next_; i < script_.size(); ++i) {
    const std::optional<sql::Directive> directive = script_[i].directive();
    if (directive && directive->verb == Verb::connection) {
      connection = directive->name;
    } else if (directive && (directive->verb == Verb::event || directive->name.empty())) {
      if (directive->verb == Verb::event) plan.event = directive->name;
      plan.stops = directive->verb == Verb::restart;
      plan.kill_cuts_power = directive->power;
      rows_.push_back(i + 1);
      return plan;
    } else if (!kill_point_of_start(i)) {
      plan.steps.push_back({connection, script_[i].text});
      rows_.push_back(i + 1);
    }
  }
  rows_.push_back(row_count() - 1);
  return plan;
}

}  // namespace recount::torture
