#include "torture/findings/replay.h"

#include "torture/harness/check_judge.h"
#include "torture/harness/harness.h"

namespace recount::torture {

Image replay(const Image& saved, const std::string& check) {
  if ((saved.settings.target == "exec") == check.empty()) {
    fail(Error::Kind::input,
         "an image of exec, and no other, needs --check COMMAND: replay runs nothing that an image "
         "names");
  }
  Image today = saved;
  if (!check.empty()) {
    const Scratch scratch;
    today.verdict =
        CheckCommand(check, saved.settings.timeout, scratch.root()).run(saved.data, saved.output);
    today.verdict.message += " when " + saved.circumstance;
    return today;
  }
  Harness harness(saved.settings);
  Oracle oracle(harness.promise());
  for (const Event& event : saved.history) oracle.note(event);
  today.verdict = oracle.judge(saved.crash, harness.observe(saved.data));
  harness.describe_recovery(today);
  return today;
}

}  // namespace recount::torture
