#include "torture/sql/search/sql_subject.h"

#include "torture/search/collector.h"
#include "torture/sql/findings/capture.h"

namespace recount::torture {

std::unique_ptr<OneCore> SqlSubject::begin_batch() {
  known_ = {};
  return harness_.stay_on_one_core();
}

// Whatever is reported has been recovered itself.
std::optional<Judgement> SqlSubject::infer(const Past& past, const CrashState& state) const {
  const RecoveryPtr recovery = known_.find(state.files);
  if (recovery == nullptr) return std::nullopt;
  Judgement judgement = judge_recovery(past, state.crash, recovery);
  return judgement.verdict.is_ok() ? std::optional(std::move(judgement)) : std::nullopt;
}

Image SqlSubject::plain_image(const Timeline& timeline, const Outcome& outcome) const {
  return torture::plain_image(harness_, timeline, outcome);
}

// The oracle names the cause with its verdict, so one that is known takes no further recovery.
void SqlSubject::examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) {
  const Verdict& verdict = outcome.verdict;
  if (collector.has_image_of(verdict, verdict.known_cause()))
    return collector.add_verdict(outcome.crash, verdict);
  collector.safeguard(timeline, outcome);
  collector.add_capture(outcome, capture(harness_, timeline, outcome, Detail::annotated));
}

}  // namespace recount::torture
