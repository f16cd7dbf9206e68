#include "torture/workload/plan.h"

#include <algorithm>
#include <functional>

#include "base/error.h"
#include "base/text.h"
#include "engine/sql/lexer.h"
#include "engine/sql/script.h"

namespace recount::torture {
namespace {

std::string ending_of(const Plan& plan) {
  if (plan.power_loss) {
    const faults::Choices& choices = plan.power_loss->choices;
    const bool all_lost =
        std::all_of(choices.begin(), choices.end(), [](uint32_t choice) { return choice == 0; });
    return all_lost ? "CRASH POWER;\n"
                    : "CRASH POWER;  -- in the image, some unsynced writes survive this\n";
  }
  if (plan.stops) return "RESTART;\n";
  const bool dies_at_a_point = plan.kill_point || std::any_of(plan.steps.begin(), plan.steps.end(),
                                                              std::mem_fn(&Step::is_kill_point));
  return dies_at_a_point ? "" : "CRASH;\n";
}

}  // namespace

std::string KillPoint::statement() const {
  return fmt::format("CRASH {}AT {}{}", power ? "POWER " : "", sql::quote_string(point),
                     hit == 1 ? "" : fmt::format(" HIT {}", hit));
}

bool Plan::needs_recorder() const {
  const auto loses_power = [](const Step& step) {
    return sql::ScriptStatement{.text = step.sql}.directive().value_or(sql::Directive()).power;
  };
  return power_loss || injection || (kill_point && kill_point->power) ||
         std::any_of(steps.begin(), steps.end(), loses_power);
}

std::string to_script(const Scenario& scenario) {
  std::string script;
  std::string ending;
  for (const Plan& plan : scenario) {
    // A point of recovery is armed before the crash or restart that leads there.
    if (plan.kill_point) script += plan.kill_point->statement() + ";\n";
    script += ending;
    if (plan.injection) script += "-- in the image, one system call fails from here on\n";
    const bool one_connection = std::all_of(
        plan.steps.begin(), plan.steps.end(),
        [&](const Step& step) { return step.connection == plan.steps.front().connection; });
    std::string connection;
    for (const Step& step : plan.steps) {
      if (!one_connection && std::exchange(connection, step.connection) != step.connection) {
        script += fmt::format("CONNECTION {};\n", step.connection);
      }
      script += step.sql + ";\n";
    }
    ending = ending_of(plan);
  }
  return script + ending;
}

size_t count_statements(const Scenario& scenario) {
  const std::vector<std::string> lines = split(to_script(scenario), '\n');
  return static_cast<size_t>(std::count_if(lines.begin(), lines.end(), [](const std::string& line) {
    return !line.empty() && !line.starts_with("--") && !line.starts_with("CONNECTION");
  }));
}

}  // namespace recount::torture
