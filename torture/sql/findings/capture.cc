#include "torture/sql/findings/capture.h"

#include "base/os/process.h"
#include "base/text.h"
#include "torture/findings/remedy.h"
#include "torture/sql/findings/annotation.h"
#include "torture/sql/findings/budget.h"

namespace recount::torture {
namespace {

std::string last_operation(const SqlImage& image) {
  if (image.trace.empty()) return "before any operation";
  return fmt::format("after operation {}, {}", image.trace.size(), image.trace.back().text);
}

std::string describe_database_crash(const Timeline& timeline, const SqlImage& image) {
  const Crash& crash = image.crash;
  if (crash.power) return "power loss " + last_operation(image);
  if (!crash.accident.empty()) return "none planned";
  if (crash.point == kCleanStop) return "none: a clean stop";
  const Call* call = past_of(timeline).oracle().under_way();
  if (call == nullptr) return fmt::format("SIGKILL after step {}", timeline.last_step());
  return fmt::format("SIGKILL at {}, in step {}: {}", crash.point, call->step, abridged(call->sql));
}

// The earliest crash that fails for the same loss shows which moment has counted on it.
void add_remedy(Image& image, TriedCrash crash, Trials& trials) {
  trials.simplify(crash);
  std::optional<Remedy> remedy = Remedy::prove(crash, trials);
  if (!remedy) return;
  image.remedy = remedy->describe();
  remedy->complete(trials);
  image.remedy = remedy->describe();
}

}  // namespace

SqlImage plain_image(const Harness& harness, const Timeline& timeline, const Outcome& outcome) {
  SqlImage image;
  image.scenario = image.take(timeline, outcome).scenario();
  image.settings = harness.settings();
  if (const std::optional<LogSizes>& sizes = past_of(timeline).log_sizes) {
    image.settings.engine.segment_bytes = sizes->segment_bytes;
    image.settings.engine.checkpoint_bytes = sizes->checkpoint_bytes;
  }
  image.history = past_of(timeline).history();
  image.crash_text = describe_database_crash(timeline, image);
  return image;
}

Capture capture(Harness& harness, const Timeline& timeline, Outcome outcome, Detail detail) {
  const FindingBudget budget = FindingBudget::for_state(harness.traits().recovery_cost, outcome);
  Trials trials([&](const Past& past,
                    const CrashState& state) -> Judgement { return harness.judge(past, state); },
                outcome.verdict, {.tries = outcome.has_hung ? 0 : budget.tries});
  std::optional<Error> error;
  const auto attempt = [&](const auto& work) {
    try {
      if (std::optional<Error> failure = best_effort(work); !error) error = std::move(failure);
      return !error;
    } catch (const Trials::Exhausted&) {
      return false;
    }
  };
  std::optional<TriedCrash> cut;  // if no more of its losses can go
  if (outcome.choices) {
    trials.note(timeline, outcome);
    TriedCrash crash{timeline, *outcome.choices};
    if (attempt([&] { trials.cut_losses(crash); })) cut = crash;
    attempt([&] {
      outcome = {{outcome.crash, crash.choices, timeline.power_loss(crash.choices).files},
                 trials.judgement_of(timeline, crash.choices)};
    });
  }
  SqlImage image = plain_image(harness, timeline, outcome);
  attempt([&] { describe_recovery(image, observation_of(outcome), harness); });
  if (detail == Detail::brief || outcome.has_hung) return {std::move(image), error};
  trials.allow(budget.tries_for_remedy);
  if (cut && outcome.verdict.is_violation()) attempt([&] { add_remedy(image, *cut, trials); });
  attempt([&] { annotate(image, timeline, harness, budget.measured_states); });
  return {std::move(image), error};
}

void describe_recovery(SqlImage& image, const Observation& observation, Harness& harness) {
  const auto found = observation.tables.find(image.table());
  image.next = found == observation.tables.end() ? std::nullopt : found->second.next;
  image.recovered.clear();
  if (!image.next || image.verdict.table.empty()) return;
  const std::string location = harness.locate_counter(image.data, image.verdict.table);
  image.recovered = fmt::format("{}{}next {}", location, location.empty() ? "" : ", ", *image.next);
}

}  // namespace recount::torture
