#include "torture/sql/run/id_judge.h"

namespace recount::torture {

Judgement IdJudge::judge(const Past& past, const CrashState& state) {
  return judge_recovery(past, state.crash, recover(state));
}

Judgement IdJudge::judge_recovery(const Past& past, const Crash& crash, const Recovery& recovery) {
  return {past.oracle.judge(crash, recovery.observation), recovery.observation, recovery.has_hung};
}

const Recovery& IdJudge::recover(const CrashState& state) {
  constexpr size_t kMaxRecent = 256;
  const uint64_t hash = hash_tree(state.files);
  if (const auto found = recent_.find(hash); found != recent_.end())
    return *(last_ = &found->second);
  auto known = older_.extract(hash);
  Recovery recovery =
      known ? std::move(known.mapped()) : worker_.recover(state.files, state.log_sizes);
  if (recent_.size() == kMaxRecent) older_ = std::exchange(recent_, {});
  last_ = &(recent_[hash] = std::move(recovery));
  return *last_;
}

}  // namespace recount::torture
