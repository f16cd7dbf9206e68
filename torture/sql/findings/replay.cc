#include "torture/sql/findings/replay.h"

#include "torture/sql/findings/capture.h"

namespace recount::torture {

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
  describe_recovery(today, observation_of(outcome), harness);
  return today;
}

}  // namespace recount::torture
