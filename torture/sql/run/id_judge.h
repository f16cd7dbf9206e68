#pragma once

#include <unordered_map>

#include "torture/harness/outcome.h"
#include "torture/sql/run/recovery_worker.h"

namespace recount::torture {

// The judge of SQL targets: the target recovers, a client looks at its tables and counters, and the
// oracle compares that with the history.
class IdJudge {
 public:
  // `data` is a directory that it may overwrite.
  IdJudge(const Target& target, const Settings& settings, std::string data)
      : worker_(target, settings, std::move(data)) {}

  Judgement judge(const Past& past, const CrashState& state);

  static Judgement judge_recovery(const Past& past, const Crash& crash, const Recovery& recovery);
  // The result lasts until the next call.
  const Recovery& recover(const CrashState& state);
  const Recovery& last_recovery() const { return *last_; }
  std::string locate_counter(const Tree& files, const std::string& table) {
    return worker_.locate_counter(files, table);
  }
  std::optional<std::string> take_unconfirmed() { return worker_.take_unconfirmed(); }
  void follow_to_cores() { worker_.follow_to_cores(); }

 private:
  RecoveryWorker worker_;
  // By state. One that keeps coming, as those of a new directory do, is never recovered again.
  std::unordered_map<uint64_t, Recovery> recent_;
  const Recovery* last_ = nullptr;  // one of those
  std::unordered_map<uint64_t, Recovery> older_;
};

}  // namespace recount::torture
