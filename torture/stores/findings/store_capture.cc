#include "torture/stores/findings/store_capture.h"

#include <algorithm>

#include "base/shapes.h"
#include "torture/findings/remedy.h"
#include "torture/stores/run/crashes.h"

namespace recount::torture::stores {
namespace {

using faults::Operation;

constexpr uint64_t kMaxTrials = 1000;

// What people read has the words that only look random, and what is hashed has not.
struct ChangedFile {
  explicit ChangedFile(const Operation& operation)
      : words(operation.path.empty() ? "." : printable(without_numbers(operation.path))),
        name(without_numbers(without_random_words(operation.path))) {}

  std::string words;
  std::string name;
};

const TracedOperation* first_loss(const TriedCrash& crash) {
  const DiskTimeline& disk = *crash.timeline.disk();
  for (const auto& [serial, fate] : fates(disk.dimensions(), crash.choices)) {
    if (is_loss(fate)) return &disk.operations()[disk.index_of(serial)];
  }
  return nullptr;
}

std::string describe_next_moment(const Timeline& timeline) {
  const Moment& next = timeline.recording().moments[timeline.position()];
  if (next.operation) return describe_change(*next.operation, ChangedFile(*next.operation).words);
  const Call* call = past_of(timeline).oracle().under_way();
  return call == nullptr ? "the next request"
                         : fmt::format("`{}` is answered", name_in(Request::kNames, call->kind));
}

std::string setting_of(const Timeline& timeline, uint64_t events_before) {
  const Recording* failed = last_failed_call(timeline);
  return fmt::format("{}{}",
                     past_of(timeline).was_in_creation(events_before) ? ", in creation" : "",
                     failed == nullptr              ? ""
                     : failed->failed_call->syncs() ? ", after a failed sync"
                                                    : ", after a failed call");
}

// Which wrong data shows is a matter of chance.
Cause cause_of(const Verdict& failure, const std::string& name, std::string title = "") {
  if (!is_wrong_data(failure)) return Cause::of(failure, name, std::move(title));
  return Cause::of_any_rule(name + ", wrong data", std::move(title));
}

Cause cause_by_loss(const TriedCrash& crash, const TracedOperation& lost,
                    const std::optional<Remedy>& remedy, const Verdict& failure) {
  const Operation& operation = remedy ? *remedy->first().lost : *lost.operation;
  const ChangedFile file(operation);
  const std::string setting = setting_of(crash.timeline, lost.events_before);
  const std::string change = describe_change(operation, file.words);
  if (!remedy) {
    return cause_of(failure, "unfinished " + file.name + setting,
                    fmt::format("{} is not tolerated if it is torn or lost{}", change, setting));
  }
  // No answer has waited for that sync, so it is not the one that the promise of durability lacks.
  const std::string_view order = failure.rule == Rule::ordered ? ", out of order" : "";
  return Cause::of_any_rule(
      fmt::format("unsynced {}{}{}{}", operation.changes_names() ? "name of " : "", file.name,
                  order, setting),
      fmt::format("{} is not synced before {}{}", change, describe_next_moment(remedy->place()),
                  setting));
}

bool has_crashed_before(const Timeline& timeline) {
  const Scenario& scenario = timeline.scenario();
  return std::any_of(scenario.begin(), scenario.end() - 1, [](const Plan& plan) {
    return !plan.stops || plan.power_loss || plan.killed_after_call;
  });
}

Cause cause_by_place(const Timeline& timeline, const Verdict& failure) {
  const uint64_t events = timeline.past().size();
  const std::string setting = setting_of(timeline, events);
  // Where that shows, and in which wrong data, is a matter of chance.
  if (has_crashed_before(timeline) && !past_of(timeline).was_in_creation(events)) {
    const std::string harm = failure.rule == Rule::recovers ? "a store that fails" : "wrong data";
    return Cause::of_any_rule(harm + setting + std::string(kAfterEarlierCrash),
                              "what an earlier crash has left behind leads to " + harm + setting);
  }
  const OperationPtr last = timeline.position() == 0
                                ? nullptr
                                : timeline.recording().moments[timeline.position() - 1].operation;
  if (!last) return cause_of(failure, "between requests" + setting);
  const ChangedFile file(*last);
  return cause_of(failure, "after " + describe_change(*last, file.name) + setting,
                  fmt::format("a crash just after {} is not tolerated{}",
                              describe_change(*last, file.words), setting));
}

// What is unsynced when a generation starts was left by the kill before it.
void simplify_across_kills(TriedCrash& crash, Trials& trials) {
  for (trials.simplify(crash); crash.timeline.position() == 0; trials.simplify(crash)) {
    const std::shared_ptr<const Timeline> earlier = past_of(crash.timeline).last_kill;
    if (!earlier || !trials.fails(*earlier, crash.choices)) return;
    crash.timeline = *earlier;
  }
}

std::string describe_store_crash(const Timeline& timeline, const StoreImage& image) {
  if (past_of(timeline).oracle().failure().is_violation()) return "none since the store was opened";
  const Call* call = past_of(timeline).oracle().under_way();
  const std::string_view crash = image.crash.power ? "power loss" : "SIGKILL";
  if (call == nullptr) {
    return fmt::format("{} after {}", crash,
                       timeline.position() == 0
                           ? "the crash before"
                           : timeline.recording().describe(timeline.position() - 1));
  }
  return fmt::format("{} in `{}` at step {}, {}", crash, name_in(Request::kNames, call->kind),
                     timeline.last_step(),
                     image.trace.empty() ? "before any operation"
                                         : fmt::format("after operation {}, {}", image.trace.size(),
                                                       image.trace.back().text));
}

class Investigation {
 public:
  Investigation(Harness& harness, const Failure& found)
      : harness_(harness),
        found_(found),
        trials_([this](const Past& past, const CrashState& state) { return run(past, state); },
                found.outcome.verdict, {.tries = kMaxTrials}),
        crash_{found.timeline,
               found.outcome.choices.value_or(all_kept(found.timeline.disk()->dimensions()))} {
    if (!found.outcome.choices) trials_.try_kills();
    trials_.take_as_one({kRulesOfData.begin(), kRulesOfData.end()});
    trials_.note(found.timeline, found.outcome);
  }

  Cause find_cause() {
    const Verdict& verdict = found_.outcome.verdict;
    const StorePast& past = past_of(found_.timeline);
    if (!verdict.is_violation()) return Cause::named_by(verdict);
    if (past.oracle().failure().is_violation())
      return Cause::of(verdict, "while it runs" + setting_of(found_.timeline, past.size()));
    // Each trial could take the whole timeout.
    if (found_.outcome.has_hung) return Cause::of(verdict, "a hang");
    simplify_across_kills(crash_, trials_);
    const Verdict simplest = trials_.judgement_of(crash_.timeline, crash_.choices).verdict;
    const TracedOperation* lost = first_loss(crash_);
    if (lost == nullptr) return cause_by_place(crash_.timeline, simplest);
    remedy_ = Remedy::prove(crash_, trials_);
    return cause_by_loss(crash_, *lost, remedy_, simplest);
  }

  void complete(Capture& into) {
    Failure simplest{crash_.timeline, found_.outcome};
    if (!found_.outcome.has_hung) {
      const Way way = found_.outcome.choices ? Way(crash_.choices) : std::nullopt;
      simplest.outcome = harness_.judge(crash_.timeline.past(), state_after(crash_.timeline, way),
                                        Harness::Care::fresh);
    }
    if (!trials_.is_like_failure(simplest.outcome.verdict))
      fail(Error::Kind::unjudged, "a simpler state did not fail every time");
    into.image = image_of(harness_.settings(), simplest);
    into.crash = crash_;
    if (!remedy_) return;
    into.image->remedy = remedy_->describe();
    into.image->needs_disk_cache = trials_.needs_disk_cache(crash_);
    remedy_->complete(trials_);
    into.image->remedy = remedy_->describe();
  }

 private:
  Judgement run(const Past& past, const CrashState& state) {
    const bool is_of_get = found_.outcome.verdict.rule == Rule::consistent;
    Judgement judgement =
        harness_.judge(past, state, is_of_get ? Harness::Care::thorough : Harness::Care::quick);
    if (judgement.has_hung) trials_.allow(0);
    return judgement;
  }

  Harness& harness_;
  const Failure& found_;
  Trials trials_;
  TriedCrash crash_;
  std::optional<Remedy> remedy_;
};

}  // namespace

bool is_wrong_data(const Verdict& verdict) {
  return verdict.is_violation() &&
         std::count(kRulesOfData.begin(), kRulesOfData.end(), verdict.rule) > 0;
}

StoreImage image_of(const Settings& settings, const Failure& failure) {
  const StorePast& past = past_of(failure.timeline);
  StoreImage image;
  image.scenario = image.take(failure.timeline, failure.outcome).scenario();
  image.settings = settings;
  image.hello = past.oracle().promise().words;
  image.open_seed = past.seed();
  for (const EventPtr& event : past.history()) image.history.push_back(*event);
  image.crash_text = describe_store_crash(failure.timeline, image);
  if (const Recording* failed = last_failed_call(failure.timeline))
    image.failed_call = failed->describe_failure();
  return image;
}

Capture capture(Harness& harness, const Failure& found,
                const std::function<bool(const Cause&)>& is_wanted) {
  Investigation investigation(harness, found);
  Capture captured{StoreImage()};
  Cause cause = Cause::unexplained(found.outcome.verdict);
  captured.error = best_effort([&] {
    try {
      cause = investigation.find_cause();
      if (is_wanted(cause)) investigation.complete(captured);
    } catch (const Trials::Exhausted&) {
      // What it has so far is proved.
    }
  });
  if (!captured.crash && is_wanted(cause)) captured.image = image_of(harness.settings(), found);
  captured.image->cause = cause;
  return captured;
}

}  // namespace recount::torture::stores
