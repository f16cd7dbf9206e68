#pragma once

#include <memory>
#include <unordered_map>

#include "base/cores.h"
#include "base/scratch.h"
#include "torture/findings/image.h"
#include "torture/harness/history_log.h"
#include "torture/harness/recovery_worker.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

// All that one job needs to run generations and judge their crashes: a target, scratch space and a
// checker. Torture, explore, shrink and replay each drive one.
class Harness {
 public:
  explicit Harness(Settings settings);

  // Changes to the engine's sizes take effect with the next generation.
  Settings& settings() { return settings_; }
  const Target& target() const { return *target_; }
  const Target::Traits& traits() const { return traits_; }
  const Promise& promise() const { return promise_; }

  // Generations run in a directory of their own that holds the workload's LOAD DATA files, unless
  // this is called.
  void keep_working_directory() { changes_directory_ = false; }

  // For as long as the result lives. Nothing if a generation has threads, which should really meet.
  std::unique_ptr<OneCore> stay_on_one_core();

  Timeline new_timeline(bool recorded);
  // Runs the next generation in a child process, and tells the timeline that it has begun.
  Run run(Timeline& timeline, const Plan& plan);

  // Each is for the moment that the timeline has been followed to.
  Outcome end_of(const Timeline& timeline, const Run& run);
  Outcome power_loss(const Timeline& timeline, const faults::Choices& choices,
                     std::string point = "");
  // Annotating its trace takes many recoveries.
  Image capture(const Timeline& timeline, Outcome outcome, bool annotates = true);

  const Observation& observe(const Tree& files);
  std::string locate_counter(const Tree& files, const std::string& table) {
    return checker_.locate_counter(files, table);
  }
  void describe_recovery(Image& image);  // fills in `recovered` and `next`
  // The hashes of the states that were judged since the last call. Each was recovered, then or
  // earlier.
  std::vector<uint64_t> take_states() { return std::exchange(states_, {}); }

 private:
  Outcome judge(const Timeline& timeline, Outcome outcome);

  Settings settings_;
  const std::unique_ptr<Target> target_;
  const Target::Traits traits_;
  Promise promise_;
  const Scratch scratch_;
  const Scratch check_scratch_;
  RecoveryWorker checker_;
  bool changes_directory_ = true;
  std::optional<std::pair<Tree, Observation>> installed_;
  HistoryLog history_;
  // By state. One that keeps coming, as those of a new directory do, is never recovered again.
  std::unordered_map<uint64_t, Observation> recent_;
  std::unordered_map<uint64_t, Observation> older_;
  std::vector<uint64_t> states_;
};

}  // namespace recount::torture
