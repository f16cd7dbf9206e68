#include "torture/stores/findings/store_replay.h"

#include <span>
#include "torture/findings/confirmation.h"
#include "torture/stores/findings/rehearsal.h"
#include "torture/stores/findings/store_reducer.h"

namespace recount::torture::stores {
namespace {

// A shrinker runs hundreds of scenarios, most of which pass, so each gets little.
constexpr uint64_t kAttemptsToShrink = 6;
constexpr size_t kPositionsToShrink = 12;
constexpr uint64_t kCausesForAScenario = 4;
constexpr uint64_t kThoroughAttempts = 16;
constexpr size_t kThoroughPositions = 200;

bool is_any_cause(const Cause& /*cause*/) { return true; }

Rehearsal thorough_rehearsal(Harness& harness, const Promise& promise, uint64_t seed) {
  return {harness, harness.first_timeline(promise, seed), nullptr, kThoroughAttempts,
          kThoroughPositions};
}

Scenario scenario_of(const Failure& failure) {
  Timeline ended = failure.timeline;
  ended.end(failure.outcome);
  return ended.scenario();
}

std::optional<Failure> find_like(Harness& harness, const Failure& failure,
                                 const Scenario& scenario) {
  const StorePast& past = past_of(failure.timeline);
  const Rehearsal rehearsal{harness, harness.first_timeline(past.oracle().promise(), past.seed()),
                            [wanted = failure.outcome.verdict](const Failure& other) {
                              const Verdict& verdict = other.outcome.verdict;
                              return verdict.is_like(wanted) ||
                                     (is_wrong_data(verdict) && is_wrong_data(wanted));
                            },
                            kAttemptsToShrink, kPositionsToShrink};
  return rehearsal.run(scenario);
}

class Shrinker {
 public:
  Shrinker(const StoreImage& original, Deadline deadline)
      : original_(original), deadline_(deadline), harness_(original.settings) {}

  void run() {
    const Promise promise = harness_.try_out();
    Rehearsal rehearsal = thorough_rehearsal(harness_, promise, original_.open_seed);
    rehearsal.accepts = [this](const Failure& failure) { return has_same_cause(failure); };
    const Reproduce reproduce = [&](const Scenario& scenario) -> std::optional<Scenario> {
      if (Clock::now() >= deadline_) throw TimeIsUp();
      causes_left_ = kCausesForAScenario * rehearsal.attempts;
      std::optional<Failure> failure = rehearsal.run(scenario);
      if (!failure) return std::nullopt;
      best_ = std::move(failure);
      return scenario_of(*best_);
    };
    try {
      const std::optional<Scenario> failing = reproduce(original_.scenario);
      rehearsal.attempts = kAttemptsToShrink;
      rehearsal.positions = kPositionsToShrink;
      if (failing) reduce(*failing, promise, reproduce);
    } catch (const TimeIsUp&) {
      // The best so far stands.
    }
  }

  std::optional<StoreImage> best(const std::vector<faults::FileSystem>& confirms_on) {
    if (!best_) return std::nullopt;
    const Capture captured = capture(harness_, *best_, is_any_cause);
    if (!captured.crash || !is_original(*captured.image->cause)) return std::nullopt;
    StoreImage image = as<StoreImage>(*captured.image);
    image.seed = original_.seed;
    if (original_.confirmation && original_.confirmation->is_confirmed) {
      image.confirmation = original_.confirmation;
    } else if (!confirms_on.empty() && rests_on_model(image, *captured.crash)) {
      image.confirmation = confirm(image, *captured.crash, confirms_on,
                                   [&](const Past& past, const CrashState& state) -> Judgement {
                                     return harness_.judge(past, state, Harness::Care::thorough);
                                   });
    }
    return image;
  }

 private:
  struct TimeIsUp {};

  bool is_original(const Cause& cause) const {
    const Cause original = original_.cause_or_verdicts();
    return original.name == Cause::kUnexplained || cause.fingerprint == original.fingerprint;
  }

  bool has_same_cause(const Failure& failure) {
    if (failure.outcome.verdict.kind != original_.verdict.kind || causes_left_ == 0) return false;
    --causes_left_;
    return is_original(
        *capture(harness_, failure, [](const Cause&) { return false; }).image->cause);
  }

  const StoreImage& original_;
  const Deadline deadline_;
  Harness harness_;
  uint64_t causes_left_ = 0;
  std::optional<Failure> best_;
};

}  // namespace

StoreImage replay(const StoreImage& saved) {
  Harness harness(saved.settings);
  StorePast past(Oracle(harness.learn_promise(), saved.settings.expects_no_reuse), saved.open_seed);
  for (Event event : saved.history) {
    if (event.call) event.call = Call::of(Request::parse(event.call->text));
    past.note(shared(std::move(event)));
  }
  if (past.oracle().failure().is_violation()) return rerun(saved);
  const Outcome outcome =
      harness.judge(past, {.crash = saved.crash, .files = saved.data}, Harness::Care::fresh);
  StoreImage today = saved;
  today.verdict = outcome.verdict;
  today.said = outcome.said;
  if (!today.verdict.is_like(saved.verdict)) today.forget_proofs();
  return today;
}

StoreImage rerun(const StoreImage& saved) {
  Harness harness(saved.settings);
  Rehearsal rehearsal = thorough_rehearsal(harness, harness.learn_promise(), saved.open_seed);
  rehearsal.accepts = [&](const Failure& failure) {
    return failure.outcome.verdict.is_violation() || failure.outcome.verdict.is_like(saved.verdict);
  };
  StoreImage today = saved;
  today.verdict = {};
  if (const std::optional<Failure> failure = rehearsal.run(saved.scenario))
    today = as<StoreImage>(*capture(harness, *failure, is_any_cause).image);
  today.seed = saved.seed;
  return today;
}

Shrunk shrink(const StoreImage& image, Deadline deadline,
              const std::vector<faults::FileSystem>& confirms_on) {
  const OneCore core;
  Shrinker shrinker(image, deadline);
  Shrunk shrunk{.error = best_effort([&] { shrinker.run(); })};
  const std::optional<Error> error =
      best_effort([&] { shrunk.image = shrinker.best(confirms_on); });
  if (!shrunk.error) shrunk.error = error;
  return shrunk;
}

std::optional<Failure> find_without_failed_calls(Harness& harness, const Failure& failure) {
  Scenario scenario = scenario_of(failure);
  for (Plan& plan : scenario) plan.injection.reset();
  if (std::optional<Failure> like = find_like(harness, failure, scenario)) return like;
  // The failed call may have mattered only in that some request was not carried out.
  std::set<uint64_t> refused;
  for (const EventPtr& event : past_of(failure.timeline).history()) {
    if (event->answer && !event->answer->is_ok()) refused.insert(event->step);
  }
  uint64_t step = 0;
  for (Plan& plan : scenario) {
    ++step;  // its `open`
    std::erase_if(plan.steps, [&](const Step& /*unused*/) { return refused.contains(++step); });
    step += plan.stops ? 1 : 0;
  }
  return refused.empty() ? std::nullopt : find_like(harness, failure, scenario);
}

std::optional<Failure> find_without_earlier_crashes(Harness& harness, const Failure& failure) {
  Scenario scenario = scenario_of(failure);
  for (Plan& plan : std::span(scenario).first(scenario.size() - 1))
    plan = {.injection = plan.injection, .steps = plan.steps};
  return find_like(harness, failure, scenario);
}

}  // namespace recount::torture::stores
