#include "torture/findings/program_finding.h"

#include "torture/findings/best_effort.h"
#include "torture/findings/blame.h"
#include "torture/findings/budget.h"
#include "torture/harness/programs/program_judge.h"

namespace recount::torture {
namespace {

// Each hang would cost the whole timeout, so only the reported state is given that.
Trials::Run quickest_way(Harness& harness, const Outcome& outcome) {
  return [judge = harness.program_judge(), has_hung = outcome.has_hung](const Past& past,
                                                                        const CrashState& state) {
    return has_hung ? judge->judge_impatiently(past, state) : judge->judge(past, state);
  };
}

}  // namespace

bool fails_again(Harness& harness, const Timeline& timeline, const Outcome& outcome) {
  return quickest_way(harness, outcome)(timeline.past(), outcome).verdict.is_violation();
}

std::optional<Capture> capture_program(
    Harness& harness, const Timeline& timeline, const Outcome& outcome, Deadline deadline,
    Clock::duration grace, const std::function<bool(const std::string& cause)>& is_new) {
  const FindingBudget& budget = FindingBudget::at(RecoveryCost::user_command);
  Trials trials(quickest_way(harness, outcome), outcome.verdict,
                {outcome.has_hung ? budget.tries_after_hang : budget.tries, deadline,
                 std::max(deadline, Clock::now() + grace)});
  const ProgramCrash found{timeline, *outcome.choices};
  ProgramCrash crash = found;
  std::optional<Blame> blame;
  Capture result;
  result.error = best_effort([&] {
    try {
      blame = find_blame(crash, trials, is_new);
    } catch (const Trials::Exhausted&) {
      throw Error(Error::Kind::unjudged, "its checks take too long");
    }
  });
  if (!blame) (blame = describe_losses(crash))->cause = "unexplained";
  if (!is_new(*blame->cause)) {
    result.image.cause = blame->cause;
    return result;
  }

  Outcome reported = outcome;
  bool is_confirmed = !outcome.has_hung;  // so far, a hang has been tried again only impatiently
  const std::optional<Error> error = best_effort([&] {
    CrashState state = crash.timeline.power_loss(crash.choices);
    state.crash = outcome.crash;
    ProgramJudge& judge = *harness.program_judge();
    Outcome again{state, judge.judge_with_care(crash.timeline.past(), state)};
    if (again.verdict.is_like(outcome.verdict)) {
      reported = std::move(again);
      is_confirmed = true;
      return;
    }
    is_confirmed = judge.judge_with_care(timeline.past(), outcome).verdict.is_violation();
    throw Error(Error::Kind::unjudged, "a simpler state did not fail every time");
  });
  if (!is_confirmed) return std::nullopt;
  if (error || interrupted()) {
    reported = outcome;
    crash = found;
    (blame = describe_losses(crash))->cause = "unexplained";
    result.error = error;
  }
  result.image = plain_image(harness, crash.timeline, reported);
  static_cast<Blame&>(result.image) = std::move(*blame);
  if (!result.image.circumstance.empty())
    result.image.verdict.message += " when " + result.image.circumstance;
  return result;
}

}  // namespace recount::torture
