// A database as it is tested: a target, a way to record its generations, and a judge for the states
// that their crashes leave. Each job has its own.
//
// A harness changes nothing that it is given, and its settings are fixed. Its own process never
// opens a database, since RocksDB does not survive a fork; children do that.

#pragma once

#include <memory>
#include <unordered_map>

#include "base/os/process.h"
#include "torture/sql/run/generation_runner.h"

namespace recount::torture {

class Harness {
 public:
  using MakeTarget = std::function<std::unique_ptr<Target>(const Settings&)>;

  explicit Harness(Settings settings, const MakeTarget& make = make_target);

  const Settings& settings() const { return settings_; }
  const Target& target() const { return *target_; }
  const Target::Traits& traits() const { return traits_; }
  const Promise& promise() const { return promise_; }

  // A directory before its first generation. That may take an installation, so copy the result.
  Timeline first_timeline(bool models_disk);

  bool can_kill_inside() const { return runner_.can_kill_inside(); }

  // A generation that hangs, or is killed by no plan, runs a second time before that counts.
  std::shared_ptr<const SqlRecording> record(const Timeline& timeline, const Plan& plan,
                                             const RunOptions& options = {});

  Outcome judge(const Past& past, CrashState state);
  // Timeline::end(). An arrival is not recorded, so after an event the next generation starts
  // from the new server's clean stop.
  void go_on(Timeline& timeline, const Outcome& outcome);
  std::vector<faults::FailableCall> reads_of(const CrashState& state);
  // A death or a hang since the last call that a second try did not repeat. It is no violation,
  // and the run that has met it is no pass.
  std::optional<Verdict> take_unconfirmed();

  // What a client finds once the target has recovered a copy of the state.
  RecoveryPtr recover(const CrashState& state, const std::optional<LogSizes>& log_sizes = {},
                      Shortcuts shortcuts = {});
  std::string locate_counter(const Tree& files, const std::string& table) {
    return worker_.locate_counter(files, table);
  }

  // For as long as the result lives. Nothing unless this process and its children only take turns.
  std::unique_ptr<OneCore> stay_on_one_core();

 private:
  Shortcuts shortcuts_for(const SqlPast& past, const CrashState& state) const;
  Judgement judge_damaged(const Past& past, const CrashState& state);

  const Settings settings_;
  const std::unique_ptr<Target> target_;
  const Target::Traits traits_;
  Promise promise_;
  const Scratch scratch_;
  GenerationRunner runner_;
  RecoveryWorker worker_;
  // By state. One that keeps coming, as those of a new directory do, is never recovered again.
  std::unordered_map<uint64_t, RecoveryPtr> recent_;
  std::unordered_map<uint64_t, RecoveryPtr> older_;
  std::set<std::string> suspects_;          // tables that have had a violation, and get no shortcut
  std::optional<std::string> unconfirmed_;  // of a generation
};

}  // namespace recount::torture
