#include "torture/replay.h"

#include "torture/rig.h"

namespace recount::torture {

Image replay(const Image& saved) {
  Rig rig(saved.settings);
  Oracle oracle(rig.promise());
  for (const Event& event : saved.history) oracle.note(event);
  Image today = saved;
  today.verdict = oracle.judge(saved.crash, rig.observe(saved.data));
  today.recovered = rig.describe_recovery(saved.data, today.verdict.table);
  return today;
}

}  // namespace recount::torture
