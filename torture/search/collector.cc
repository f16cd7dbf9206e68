#include "torture/search/collector.h"

#include "base/os/process.h"
#include "torture/findings/confirmation.h"
#include "torture/findings/image_file.h"
#include "torture/harness/damage.h"

#include <bit>

namespace recount::torture {

Collector::Collector(Subject& subject, const Campaign& campaign, const Batch& batch,
                     Deadline deadline, Safeguard safeguard)
    : subject_(subject),
      campaign_(campaign),
      wanted_(batch.crashes),
      deadline_(deadline),
      safeguard_(std::move(safeguard)),
      with_image_(batch.with_image) {}

bool Collector::is_done() const {
  return crashes() >= wanted_ || (result_.has_failure() && !campaign_.keeps_going) ||
         Clock::now() >= deadline_ || interrupted();
}

Outcome Collector::judge(const Timeline& timeline, CrashState state) {
  const uint64_t hash = state.hash();
  const bool may_prune = campaign_.prunes && !recovered_.contains(hash) && !state.crash.damage &&
                         state.crash.event().empty();
  if (auto judgement = may_prune ? subject_.infer(timeline.past(), state) : std::nullopt) {
    if (pruned_.insert(hash).second) ++coverage().pruned_states;
    return {std::move(state), std::move(*judgement)};
  }
  add_unconfirmed_of_other_work();
  Outcome outcome = subject_.judge(timeline.past(), std::move(state));
  if (const auto failure = subject_.take_unconfirmed())
    add_unconfirmed(timeline, {outcome, {*failure, outcome.recovered}});
  for (const std::string& warning : subject_.take_warnings()) warn(warning);
  if (may_prune) subject_.remember(outcome);
  if (recovered_.insert(hash).second) result_.states.push_back(hash);
  return outcome;
}

void Collector::warn(const std::string& text) {
  note(text);
  result_.caveats.push_back(text);
}

void Collector::try_damage(const Timeline& stopped, const CrashState& clean, uint64_t states,
                           Random random, const Count& counter) {
  if (is_done()) return;
  const auto add = [&](const Outcome& each) { counter ? counter(each) : count(stopped, each); };
  if (const Outcome whole = judge(stopped, clean); whole.verdict.is_violation()) return add(whole);
  const DamageDraws draws(stopped.files(), clean.files, subject_.reads_of(stopped.past(), clean));
  const uint64_t first = random.next() >> 1;
  for (uint64_t turn = 0; turn < states && draws.has_any() && !is_done(); ++turn)
    add(judge(stopped, draws.draw(first + turn, random)));
}

// The damage is the whole cause, so there is nothing to simplify.
void Collector::count_damage(const Timeline& timeline, const Outcome& outcome) {
  const Verdict& verdict = outcome.verdict;
  const Cause cause = Cause::of(verdict, verdict.cause, verdict.cause);
  const bool is_new = !verdict.is_ok() && wants_image_of(cause);
  if (is_new && subject_.judge(timeline.past(), outcome).verdict.is_ok())
    return add_unconfirmed(timeline, outcome);
  ++result_.tally.damage[std::string(outcome.fate_of_damage)];
  if (!is_new) return add_verdict(outcome.crash, verdict, cause);
  Capture captured{subject_.plain_image(timeline, outcome)};
  captured.image->cause = cause;
  add_capture(outcome, std::move(captured));
}

void Collector::count(const Timeline& timeline, const Outcome& outcome) {
  if (outcome.crash.damage) return count_damage(timeline, outcome);
  if (outcome.verdict.is_ok()) return add_verdict(outcome.crash, outcome.verdict, {});
  constexpr uint64_t kShortEnough = 15;
  const uint64_t length = std::max(timeline.past().size(), kShortEnough);
  depth_ = outcome.verdict.is_violation() ? std::bit_width(length) : 0;
  subject_.examine(timeline, outcome, *this);
  depth_ = 0;
}

bool Collector::wants_image_of(const Cause& cause) const {
  const auto found = with_image_.find(cause.fingerprint);
  return !is_known(cause) && (found == with_image_.end() || depth_ < found->second);
}

void Collector::add_verdict(const Crash& crash, const Verdict& verdict, const Cause& cause) {
  if (verdict.is_violation() && is_known(cause))
    return result_.tally.count_known(crash, verdict, cause);
  result_.tally.count(crash, verdict, cause);
}

void Collector::safeguard(const Timeline& timeline, const Outcome& outcome) {
  // It may yet turn out to be a known one. A job that dies then leaves the run with no verdict.
  if (!outcome.verdict.is_violation() || result_.tally.verdicts.violation > 0 || has_known_causes())
    return;
  BatchResult so_far = result_;
  Polymorphic<Image> image = subject_.plain_image(timeline, outcome);
  image->cause = Cause::unexplained(outcome.verdict);
  add_finding(so_far, outcome, std::move(image));
  safeguard_(so_far);
}

void Collector::add_capture(const Outcome& outcome, Capture captured) {
  if (captured.error) {
    note(fmt::format("A finding of {} is not explained in full: {}.", name_of(outcome.verdict.rule),
                     captured.error->what()));
  }
  const Cause cause = captured.image->cause_or_verdicts();
  if (!wants_image_of(cause)) return add_verdict(outcome.crash, outcome.verdict, cause);
  if (captured.crash && !campaign_.confirms_on.empty() &&
      rests_on_model(*captured.image, *captured.crash))
    confirm_on_real_disk(*captured.image, *captured.crash);
  add_finding(result_, outcome, std::move(captured.image));
  with_image_[cause.fingerprint] = depth_;
}

// Nothing that happens here may change the run's status.
void Collector::confirm_on_real_disk(Image& image, const TriedCrash& crash) {
  add_unconfirmed_of_other_work();
  const std::optional<Error> error = best_effort([&] {
    image.confirmation = confirm(image, crash, campaign_.confirms_on,
                                 [&](const Past& past, const CrashState& state) -> Judgement {
                                   return subject_.judge(past, state);
                                 });
  });
  subject_.take_unconfirmed();
  if (error)
    note(fmt::format("A finding of {} was not tried on a real file system: {}.",
                     name_of(image.verdict.rule), error->what()));
}

void Collector::add_unconfirmed(const Timeline& timeline, const Outcome& outcome) {
  if (Finding* finding = result_.tally.count_unconfirmed(outcome.verdict))
    describe(result_, *finding, subject_.plain_image(timeline, outcome));
}

void Collector::add_unconfirmed_of_other_work() {
  if (const auto failure = subject_.take_unconfirmed()) result_.tally.count_unconfirmed(*failure);
}

BatchResult Collector::take() {
  add_unconfirmed_of_other_work();
  return std::move(result_);
}

void Collector::add_finding(BatchResult& result, const Outcome& outcome,
                            Polymorphic<Image> image) const {
  if (Finding* finding =
          result.tally.count(outcome.crash, outcome.verdict, image->cause_or_verdicts()))
    describe(result, *finding, std::move(image));
}

void Collector::describe(BatchResult& result, Finding& finding, Polymorphic<Image> image) const {
  image->seed = campaign_.seed;
  if (const std::optional<Damage>& damage = image->crash.damage)
    image->crash_text = "none: after a clean stop, " + torture::describe(*damage);
  finding.take_from(*image, "");
  if (const auto error = best_effort([&] {
        result.images[finding.fingerprint] = pack(*image);
        finding.example = {depth_, result.tally.crashes};
      })) {
    result.notes.push_back(
        fmt::format("A finding of {} has no image: {}.", name_of(finding.rule), error->what()));
  }
}

void Collector::count_in_row(uint64_t row, bool is_during, const Timeline& timeline,
                             const Outcome& outcome) {
  const Counts before = verdicts();
  count(timeline, outcome);
  const Counts& after = verdicts();
  (is_during ? result_.rows[row].during : result_.rows[row].after)
      .add({after.ok - before.ok, after.window - before.window, after.violation - before.violation,
            after.known - before.known});
}

}  // namespace recount::torture
