#include "torture/search/collector.h"

#include "torture/findings/best_effort.h"
#include "torture/findings/explanation.h"
#include "torture/findings/image_file.h"
#include "torture/findings/program_finding.h"
#include "torture/harness/programs/program_judge.h"

namespace recount::torture {

Collector::Collector(Harness& harness, const Campaign& campaign, const Batch& batch,
                     Deadline deadline, Safeguard safeguard)
    : harness_(harness),
      campaign_(campaign),
      wanted_(batch.crashes),
      deadline_(deadline),
      safeguard_(std::move(safeguard)),
      with_image_(batch.known.begin(), batch.known.end()) {}

bool Collector::is_done() const {
  return crashes() >= wanted_ || (result_.has_failure() && !campaign_.keeps_going) ||
         Clock::now() >= deadline_ || interrupted();
}

// Whatever is reported has been recovered itself.
std::optional<Judgement> Collector::judge_by_another(const Past& past,
                                                     const CrashState& state) const {
  const Recovery* recovery = known_.find(state.files);
  if (recovery == nullptr) return std::nullopt;
  Judgement judgement = IdJudge::judge_recovery(past, state.crash, *recovery);
  return judgement.verdict.is_ok() ? std::optional(std::move(judgement)) : std::nullopt;
}

Outcome Collector::judge(const Timeline& timeline, CrashState state) {
  const uint64_t hash = hash_tree(state.files);
  const bool may_prune =
      campaign_.prunes && harness_.id_judge() != nullptr && !recovered_.contains(hash);
  if (auto judgement = may_prune ? judge_by_another(timeline.past(), state) : std::nullopt) {
    if (pruned_.insert(hash).second) ++coverage().pruned_states;
    return {std::move(state), std::move(*judgement)};
  }
  add_unconfirmed_of_other_work();
  Outcome outcome = harness_.judge(timeline.past(), std::move(state));
  if (const auto failure = harness_.take_unconfirmed())
    add_unconfirmed(timeline, {outcome, {*failure, outcome.observation}});
  if (ProgramJudge* program = harness_.program_judge()) {
    for (const std::string& warning : program->take_warnings()) warn(warning);
  }
  if (may_prune) known_.add(outcome.files, harness_.id_judge()->recover(outcome));
  if (recovered_.insert(hash).second) result_.states.push_back(hash);
  return outcome;
}

void Collector::warn(const std::string& text) {
  note(text);
  result_.caveats.push_back(text);
}

void Collector::count(const Timeline& timeline, const Outcome& outcome) {
  uint64_t& tables = coverage().tables;
  tables = std::max<uint64_t>(tables, outcome.observation.tables.size());
  const Verdict& verdict = outcome.verdict;
  if (!verdict.is_ok() && harness_.program_judge() != nullptr)
    return count_of_program(timeline, outcome);
  if (verdict.is_ok() || has_image_of(verdict)) {
    result_.tally.count(outcome.crash, verdict, verdict.known_cause());
    return;
  }
  safeguard(timeline, outcome);
  add_capture(outcome, capture(harness_, timeline, outcome, Detail::annotated));
}

void Collector::count_confirmed(const Timeline& timeline, const Outcome& outcome) {
  note_state(outcome);
  add_capture(outcome, {plain_image(harness_, timeline, outcome)});
}

// sudo does not work under a watch. But a check that merely fails now and then must not pass for
// one that needs it, so the watch is to blame only if the failure comes and goes with it.
void Collector::count_watched_failure(const Timeline& timeline, const Outcome& outcome) {
  ProgramJudge& judge = *harness_.program_judge();
  bool fails = false;
  best_effort([&] { fails = !judge.judge(timeline.past(), outcome).verdict.is_ok(); });
  if (!fails) return add_unconfirmed(timeline, outcome);
  judge.copy().stop_watching();
  warn(
      "A check failed twice while its writes were watched, and passed on the same state without "
      "the watch. That state counts as passed, and later checks ran unwatched.");
  result_.tally.count(outcome.crash, {}, std::nullopt);
}

// A program's findings are told apart by their causes, which only further checks can find. Those
// may go past the deadline: by a little, or for the first finding by more.
void Collector::count_of_program(const Timeline& timeline, const Outcome& outcome) {
  ProgramJudge& judge = *harness_.program_judge();
  bool passes_unwatched = false;
  if (judge.copy().is_watching()) {
    best_effort([&] {
      passes_unwatched = judge.judge_with_care(timeline.past(), outcome).verdict.is_ok();
    });
  }
  if (passes_unwatched) return count_watched_failure(timeline, outcome);
  bool is_confirmed = false;
  if (const auto error =
          best_effort([&] { is_confirmed = fails_again(harness_, timeline, outcome); }))
    note(fmt::format("A failed check could not be run again: {}.", error->what()));
  if (!is_confirmed) return add_unconfirmed(timeline, outcome);
  if (with_image_.empty()) safeguard(timeline, outcome);
  const auto grace = campaign_.settings.timeout * (with_image_.empty() ? 4 : 1) / 2;
  std::optional<Capture> captured =
      capture_program(harness_, timeline, outcome, deadline_, grace, [&](const std::string& cause) {
        return !with_image_.contains(finding_key(outcome.verdict, cause));
      });
  if (captured && !with_image_.contains(finding_key(outcome.verdict, captured->image.cause)))
    judge.refuse_unfair_failure(timeline.past(), outcome);
  captured ? add_capture(outcome, std::move(*captured)) : add_unconfirmed(timeline, outcome);
}

void Collector::safeguard(const Timeline& timeline, const Outcome& outcome) {
  if (!outcome.verdict.is_violation() || result_.tally.verdicts.violation > 0) return;
  BatchResult so_far = result_;
  add_finding(so_far, outcome, plain_image(harness_, timeline, outcome));
  safeguard_(so_far);
}

void Collector::add_capture(const Outcome& outcome, Capture captured) {
  if (captured.error) {
    note(fmt::format("A finding of {} is not explained in full: {}.", name_of(outcome.verdict.rule),
                     captured.error->what()));
  }
  const std::string key = finding_key(outcome.verdict, captured.image.cause);
  add_finding(result_, outcome, std::move(captured.image));
  with_image_.insert(key);
}

void Collector::add_unconfirmed(const Timeline& timeline, const Outcome& outcome) {
  if (Finding* finding = result_.tally.count_unconfirmed(outcome.verdict))
    describe(result_, *finding, plain_image(harness_, timeline, outcome));
}

void Collector::add_unconfirmed_of_other_work() {
  if (const auto failure = harness_.take_unconfirmed()) result_.tally.count_unconfirmed(*failure);
}

BatchResult Collector::take() {
  add_unconfirmed_of_other_work();
  return std::move(result_);
}

void Collector::add_finding(BatchResult& result, const Outcome& outcome, Image image) const {
  Finding* finding = result.tally.count(outcome.crash, outcome.verdict, image.cause);
  if (finding != nullptr && !with_image_.contains(finding->key()))
    describe(result, *finding, std::move(image));
}

void Collector::describe(BatchResult& result, Finding& finding, Image image) const {
  image.seed = campaign_.seed;
  finding.message = image.verdict.message;
  finding.explanation = explain(image, "");
  if (const auto error = best_effort([&] { result.images.emplace(finding.key(), pack(image)); })) {
    result.notes.push_back(
        fmt::format("A finding of {} has no image: {}.", name_of(finding.rule), error->what()));
  }
}

Counts& Collector::cell(uint64_t row, bool is_during) {
  return is_during ? result_.rows[row].during : result_.rows[row].after;
}

}  // namespace recount::torture
