#include "torture/sql/findings/capture.h"

#include "base/os/process.h"
#include "base/text.h"
#include "torture/findings/remedy.h"
#include "torture/sql/findings/annotation.h"
#include "torture/sql/findings/mend.h"
#include "torture/sql/findings/sql_cause.h"

namespace recount::torture {
namespace {

std::string last_operation(const SqlImage& image) {
  if (image.trace.empty()) return "before any operation";
  return fmt::format("after operation {}, {}", image.trace.size(), image.trace.back().text);
}

std::string describe_database_crash(const Timeline& timeline, const SqlImage& image) {
  const Crash& crash = image.crash;
  if (image.verdict.needs_no_crash) return "none is needed";
  if (crash.power) return "power loss " + last_operation(image);
  if (!crash.accident.empty()) return "none planned";
  if (!crash.event().empty())
    return fmt::format("none: {} after step {}", to_upper(crash.event()), timeline.last_step());
  if (crash.point == kCleanStop) return "none: a clean stop";
  const Call* call = past_of(timeline).oracle().under_way();
  if (call == nullptr) return fmt::format("SIGKILL after step {}", timeline.last_step());
  return fmt::format("SIGKILL at {}, in step {}: {}", crash.point, call->step, abridged(call->sql));
}

// Fills in the image's `next` and `recovered`, given what recovering its files shows.
void describe_recovery(SqlImage& image, const Observation& observation, Harness& harness) {
  const auto found = observation.tables.find(image.table());
  image.next = found == observation.tables.end() ? std::nullopt : found->second.next;
  image.recovered.clear();
  if (!image.next || image.verdict.table.empty()) return;
  const std::string location =
      !image.crash.event().empty() ? "" : harness.locate_counter(image.data, image.verdict.table);
  image.recovered = fmt::format("{}{}next {}", location, location.empty() ? "" : ", ", *image.next);
}

// Nothing with no disk model.
std::optional<TriedCrash> crash_of(const Timeline& timeline, const Outcome& outcome) {
  if (!timeline.disk()) return std::nullopt;
  return TriedCrash{timeline,
                    outcome.choices ? *outcome.choices : all_kept(timeline.disk()->dimensions())};
}

// The earliest crash that fails for the same loss shows which moment has counted on it.
void add_remedy(Image& image, TriedCrash crash, Trials& trials) {
  trials.simplify(crash);
  image.needs_disk_cache = trials.needs_disk_cache(crash);
  std::optional<Remedy> remedy = Remedy::prove(crash, trials);
  if (!remedy) return;
  image.remedy = remedy->describe();
  remedy->complete(trials);
  image.remedy = remedy->describe();
}

}  // namespace

const FindingBudget& FindingBudget::at(RecoveryCost cost) {
  static constexpr FindingBudget kLibraryCall{
      .tries = 1000, .tries_for_remedy = 200, .measured_states = 300, .shrink_runs = 300};
  static constexpr FindingBudget kServerStart{
      .tries = 100, .tries_for_remedy = 24, .measured_states = 0, .shrink_runs = 300};
  return cost == RecoveryCost::library_call ? kLibraryCall : kServerStart;
}

FindingBudget FindingBudget::for_state(RecoveryCost cost, const Outcome& outcome) {
  // Each of these takes about as long as the whole of a small state.
  constexpr uint64_t kBytes = uint64_t{128} << 10;
  constexpr uint64_t kCells = 512;
  constexpr uint64_t kKeys = 8;
  FindingBudget budget = at(cost);
  if (cost != RecoveryCost::library_call) return budget;
  uint64_t bytes = 0;
  uint64_t cells = 0;
  uint64_t keys = 0;
  for (const auto& file : outcome.files) bytes += file.second.content.size();
  for (const auto& [name, table] : observation_of(outcome).tables) {
    if (!table.definition) continue;
    cells += table.rows.size() * table.definition->columns.size();
    keys += table.definition->keys.size();
  }
  const uint64_t weight = 1 + bytes / kBytes + cells / kCells + keys / kKeys;
  budget.tries = std::max(budget.tries / weight, at(RecoveryCost::server_start).tries);
  budget.measured_states = budget.measured_states / weight + 1;
  return budget;
}

SqlImage plain_image(const Harness& harness, const Timeline& timeline, const Outcome& outcome) {
  SqlImage image;
  image.scenario = image.take(timeline, outcome).scenario();
  image.settings = harness.settings();
  if (const auto& sizes = past_of(timeline).log_sizes) sizes->put_into(image.settings.engine);
  image.history = past_of(timeline).history();
  image.crash_text = describe_database_crash(timeline, image);
  if (timeline.follows_failed_call()) image.failed_call = timeline.recording().describe_failure();
  return image;
}

Capture capture(Harness& harness, const Timeline& timeline, Outcome outcome, Detail detail,
                const std::function<bool(const Cause&)>& is_wanted) {
  const FindingBudget budget = FindingBudget::for_state(harness.traits().recovery_cost, outcome);
  Trials trials(
      [&](const Past& past, const CrashState& state) -> Judgement {
        Judgement judgement = harness.judge(past, state);
        if (judgement.has_hung) trials.allow(0);  // each further one could take the whole timeout
        return judgement;
      },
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
  if (!outcome.crash.power) trials.try_kills();
  if (harness.settings().is_witnessed) trials.keep_to_its_table();
  std::optional<TriedCrash> shown = crash_of(timeline, outcome);
  bool is_cut = shown.has_value();  // no more of its losses can go
  if (shown) trials.note(timeline, outcome);
  if (outcome.crash.power && shown && !outcome.verdict.needs_no_crash) {
    is_cut = attempt([&] { trials.cut_losses(*shown); });
    attempt([&] {
      outcome = {{outcome.crash, shown->choices, timeline.power_loss(shown->choices).files},
                 trials.judgement_of(timeline, shown->choices)};
    });
  }
  Cause cause = cause_by_verdict(timeline, outcome.verdict);
  if (shown && !needs_no_trials(harness, outcome) &&
      !(is_cut && attempt([&] { cause = find_cause(*shown, trials); })))
    cause = Cause::unexplained(outcome.verdict);
  const bool is_needless = is_wanted && !is_wanted(cause);
  SqlImage image = is_needless ? SqlImage() : plain_image(harness, timeline, outcome);
  image.cause = cause;
  if (is_needless) return {std::move(image), error};
  attempt([&] { describe_recovery(image, observation_of(outcome), harness); });
  if (detail == Detail::brief || outcome.has_hung) return {std::move(image), error, shown};
  trials.allow(budget.tries_for_remedy);
  if (outcome.verdict.needs_no_crash) {
    const auto lapse = past_of(timeline).oracle().names().lapse_in(observation_of(outcome));
    attempt([&] { image.remedy = prove_mend(harness, image, lapse.value()); });
  } else if (is_cut && outcome.crash.power && outcome.verdict.is_violation()) {
    attempt([&] { add_remedy(image, *shown, trials); });
  }
  attempt([&] { annotate(image, timeline, harness, budget.measured_states); });
  return {std::move(image), error, shown};
}

SqlImage replay(const SqlImage& saved) {
  Harness harness(saved.settings);
  SqlPast past(harness.promise());
  for (const Event& event : saved.history) past.note(event);
  const Outcome outcome = harness.judge(past, {.crash = saved.crash, .files = saved.data});
  if (const auto failure = harness.take_unconfirmed(); failure && !outcome.verdict.is_violation())
    fail(Error::Kind::unjudged, "a failure is not repeatable: {} once", failure->message);
  if (outcome.verdict.rule == Rule::recovers) {
    const std::unique_ptr<Target> target = make_target(saved.settings);
    if (const std::optional<std::string> version = target->other_version_of(saved.data)) {
      fail(Error::Kind::unjudged,
           "its files are those of {}, and {} does not recover them; give that version with "
           "--server",
           *version, target->traits().description);
    }
  }
  SqlImage today = saved;
  today.verdict = outcome.verdict;
  today.said = outcome.said;
  if (!today.verdict.is_like(saved.verdict)) today.forget_proofs();
  describe_recovery(today, observation_of(outcome), harness);
  return today;
}

}  // namespace recount::torture
