#include "torture/findings/replay.h"

#include "torture/findings/capture.h"

namespace recount::torture {

Image replay(const Image& saved) {
  Harness harness(saved.settings);
  Oracle oracle(harness.promise());
  for (const Event& event : saved.history) oracle.note(event);
  const Outcome outcome = harness.judge(
      {oracle, saved.output, saved.error_output, saved.intact ? &*saved.intact : nullptr},
      {.crash = saved.crash, .files = saved.data});
  Image today = saved;
  today.verdict = outcome.verdict;
  if (IdJudge* judge = harness.id_judge()) describe_recovery(today, outcome.observation, *judge);
  if (!saved.circumstance.empty()) today.verdict.message += " when " + saved.circumstance;
  return today;
}

}  // namespace recount::torture
