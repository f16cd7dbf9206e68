#include "torture/sql/findings/mend.h"

#include <algorithm>

namespace recount::torture {
namespace {

// Steps are numbered through all generations, with one for each start and each clean stop.
std::string insert_step(Scenario& scenario, const std::string& statement,
                        const NameLedger::Lapse& lapse) {
  uint64_t number = 0;
  for (Plan& plan : scenario) {
    const uint64_t start = ++number;
    number += plan.steps.size() + (plan.stops ? 1 : 0);
    if (lapse.step <= start || lapse.step > start + plan.steps.size()) continue;
    const auto step = plan.steps.begin() + static_cast<ptrdiff_t>(lapse.step - start - 1);
    std::string place =
        fmt::format("{} {}", lapse.goes_after ? "after" : "before", abridged(step->text));
    plan.steps.insert(step + (lapse.goes_after ? 1 : 0), {step->connection, statement});
    return place;
  }
  std::vector<Step>& steps = scenario.front().steps;
  steps.insert(steps.begin(), {steps.empty() ? "1" : steps.front().connection, statement});
  return "after the schema is loaded";
}

}  // namespace

sql::TableName name_of_label(const std::string& label) {
  const size_t dot = label.find('.');
  if (dot == std::string::npos) return {label};
  return {label.substr(dot + 1), label.substr(0, dot)};
}

std::string prove_mend(Harness& harness, const SqlImage& image, const NameLedger::Lapse& lapse) {
  const std::string statement = harness.traits().dialect->raise_counter(
      name_of_label(lapse.counter), lapse.is_sequence, lapse.id);
  Scenario scenario = image.scenario;
  const std::string place = insert_step(scenario, statement, lapse);
  scenario.back() = {.steps = scenario.back().steps};
  Timeline timeline =
      harness.first_timeline(std::any_of(scenario.begin(), scenario.end(), needs_recorder));
  for (Plan& plan : scenario) {
    plan.kill_cuts_power = plan.power_loss.has_value();
    timeline.begin(harness.record(timeline, plan, {.keeps_working_directory = true}));
    timeline.advance_to_end();
    const Outcome outcome = harness.judge(timeline.past(), timeline.ending());
    const Observation& seen = observation_of(outcome);
    if (!seen.failure.empty() ||
        past_of(timeline).oracle().names().lapse_in(seen, lapse.verdict.table))
      return "";
    harness.go_on(timeline, outcome);
  }
  return fmt::format("run {};\n{}", printable(statement), printable(place));
}

}  // namespace recount::torture
