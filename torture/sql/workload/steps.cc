#include "torture/sql/workload/steps.h"

#include <algorithm>
#include <functional>

#include "base/error.h"
#include "base/text.h"
#include "engine/policy.h"
#include "engine/sql/syntax/lexer.h"
#include "engine/sql/syntax/script.h"
#include "engine/sql_error.h"
#include "torture/sql/workload/server_script.h"

namespace recount::torture {
namespace {

std::string ending_of(const Plan& plan) {
  if (plan.event) return to_upper(printable(*plan.event)) + ";\n";
  if (plan.power_loss && plan.stops)
    return "CRASH POWER;  -- in the image, this comes inside a clean stop\n";
  if (plan.power_loss) {
    return plan.power_loss->loses_everything()
               ? "CRASH POWER;\n"
               : "CRASH POWER;  -- in the image, some unsynced writes survive this\n";
  }
  if (plan.killed_after_call) {
    return fmt::format("CRASH;  -- in the image, this comes inside {}\n",
                       plan.stops           ? "a clean stop"
                       : plan.steps.empty() ? "the start"
                                            : "the last statement");
  }
  if (plan.stops) return "RESTART;\n";
  return all_kill_points(plan).empty() ? "CRASH;\n" : "";
}

}  // namespace

std::string statement_of(const KillPoint& kill_point) {
  const auto& [point, hit, power] = kill_point;
  return fmt::format("CRASH {}AT {}{}", power ? "POWER " : "", sql::quote_string(point),
                     hit == 1 ? "" : fmt::format(" HIT {}", hit));
}

std::optional<sql::Statement> parsed(const Step& step) {
  try {
    return sql::parse(step.text);
  } catch (const engine::SqlError&) {
    return std::nullopt;
  }
}

std::optional<KillPoint> kill_point_of(const Step& step) {
  try {
    const std::optional<sql::Directive> directive =
        sql::ScriptStatement{.text = step.text}.directive();
    if (directive && directive->verb == sql::Directive::Verb::crash && !directive->name.empty())
      return KillPoint{directive->name, directive->hit, directive->power};
  } catch (const engine::SqlError&) {
    // Whoever runs it will say so.
  }
  return std::nullopt;
}

bool creates_table(const Step& step) {
  sql::Lexer words(step.text);
  return equal_ignoring_case(words.next().text, "CREATE") &&
         equal_ignoring_case(words.next().text, "TABLE");
}

bool takes_whole_tables(const Step& step) {
  const std::optional<sql::Statement> statement = parsed(step);
  if (!statement) return false;
  const auto* lock = std::get_if<sql::LockTables>(&*statement);
  return sql::is_ddl(*statement) || (lock != nullptr && lock->exports) ||
         is_command(*statement, sql::Command::Verb::unlock_tables);
}

bool is_command(const sql::Statement& statement, sql::Command::Verb verb) {
  const auto* command = std::get_if<sql::Command>(&statement);
  return command != nullptr && command->verb == verb;
}

bool only_reorganises(const sql::AlterTable& alter) {
  const auto adds_primary = [](const sql::KeyDefinition& key) {
    return key.kind == engine::Index::Kind::primary;
  };
  const auto drops_primary = [](const sql::AlterTable::Drop& key) {
    return equal_ignoring_case(key.name, "PRIMARY");
  };
  return alter.columns.empty() && alter.dropped_columns.empty() && alter.renamed_columns.empty() &&
         alter.defaults.empty() && alter.order.empty() && !alter.new_name && !alter.converts &&
         !alter.ignores && !alter.options.auto_increment &&
         std::none_of(alter.keys.begin(), alter.keys.end(), adds_primary) &&
         std::none_of(alter.dropped_keys.begin(), alter.dropped_keys.end(), drops_primary);
}

std::vector<KillPoint> all_kill_points(const Plan& plan) {
  std::vector<KillPoint> all;
  if (plan.kill_point) all.push_back(*plan.kill_point);
  for (const Step& step : plan.steps) {
    if (const std::optional<KillPoint> armed = kill_point_of(step)) all.push_back(*armed);
  }
  return all;
}

bool needs_recorder(const Plan& plan) {
  const std::vector<KillPoint> armed = all_kill_points(plan);
  return plan.power_loss || plan.killed_after_call || plan.injection || plan.kill_cuts_power ||
         std::any_of(armed.begin(), armed.end(), std::mem_fn(&KillPoint::power));
}

std::string to_script(const Scenario& scenario) {
  std::string script;
  std::string ending;
  for (const Plan& plan : scenario) {
    // A point of recovery is armed before the crash or restart that leads there.
    if (plan.kill_point) script += statement_of(*plan.kill_point) + ";\n";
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
      script += step.text + (step.text.ends_with(kEndOfCopy) ? "\n" : ";\n");
    }
    ending = ending_of(plan);
  }
  return script + ending;
}

size_t count_statements(const Scenario& scenario) {
  size_t count = 0;
  for (const Plan& plan : scenario)
    count += (plan.kill_point ? 1 : 0) + plan.steps.size() + (ending_of(plan).empty() ? 0 : 1);
  return count;
}

const faults::PointInfo& find_point(const std::string& name) {
  return find_named("fault point", name, faults::all_points());
}

const faults::PointInfo& find_point(const std::string& name, const engine::Options& options) {
  const faults::PointInfo& point = find_point(name);
  if (!engine::applies(point, options)) {
    fail(Error::Kind::input,
         "the fault point '{}' is never passed under these options; see `recount list points`",
         name);
  }
  return point;
}

std::vector<std::string> points_matching(const std::string& glob, const engine::Options& options) {
  std::vector<std::string> names;
  for (const faults::PointInfo& point : faults::all_points()) {
    const std::string name(point.name);
    if (engine::applies(point, options) && (glob.empty() || matches_glob(glob, name)))
      names.push_back(name);
  }
  if (names.empty()) find_point(glob, options);
  return names;
}

}  // namespace recount::torture
