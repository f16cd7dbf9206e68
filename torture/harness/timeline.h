#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "faults/disk/crash_states.h"
#include "faults/disk/disk.h"
#include "torture/oracle/oracle.h"
#include "torture/workload/plan.h"

namespace recount::torture {

// What one generation did, in order. A power loss can come after any of its moments.
struct Run {
  std::vector<std::variant<Event, faults::Operation>> moments;
  Crash crash;  // how it ended
  Tree files;   // as it left them
};

// A file operation as people see it.
struct TraceLine {
  enum class Kind : uint8_t { data, name, sync, failed_sync };

  static TraceLine of(const faults::Operation& operation, uint64_t event = 0);

  Kind kind = Kind::data;
  std::string text;
  std::string path;
  uint64_t event = 0;  // how much of the history came before it
  faults::Fate fate = faults::Fate::durable;

  std::optional<std::string> holds;  // what a write says
  std::optional<uint64_t>
      durable;  // the highest id that a crash just after it would not give again

  RECOUNT_FIELDS(kind, text, path, event, fate, holds, durable)
};

// A crash, what it leaves, and what came of recovering that.
struct Outcome {
  Crash crash;
  std::optional<faults::Choices> choices;  // for a power loss
  Tree files;
  Observation observation;
  Verdict verdict;
};

// One data directory through its generations, up to some moment. It is a value and does no I/O:
// copy it to follow a run, or to try two futures.
class Timeline {
 public:
  // With no file system there is no disk model, and only kills can be judged.
  Timeline(const Promise& promise, Tree files, Observation baseline,
           std::optional<faults::FileSystem> file_system);

  void begin(const Plan& plan);
  void follow(const Run& run, size_t from, size_t to);
  void follow(const Run& run) { follow(run, 0, run.moments.size()); }
  // Ends the generation here. The next starts from what the crash has left.
  void end(const Outcome& outcome);

  const Oracle& oracle() const { return oracle_; }
  const History& history() const { return history_; }
  const Scenario& scenario() const { return scenario_; }
  const std::optional<faults::Disk>& disk() const { return disk_; }
  const std::vector<TraceLine>& trace() const { return trace_; }
  const auto& operations() const { return operations_; }  // one for each line of the trace
  // Where in the trace the disk started afresh with nothing unsynced, and with which files.
  const std::map<size_t, Tree>& fresh_disks() const { return fresh_disks_; }
  const Tree& files() const { return files_; }  // at the start of the generation
  const Observation& baseline() const { return baseline_; }
  uint64_t last_step() const { return last_step_; }

  // What a power loss now is counted under.
  std::string power_point() const;

 private:
  void note(const Event& event);
  void start_disk_afresh();

  Oracle oracle_;
  bool syncs_at_recovery_;
  History history_;
  Scenario scenario_;  // the last plan holds only the steps that have begun
  std::optional<faults::FileSystem> file_system_;
  std::optional<faults::Disk> disk_;
  std::vector<TraceLine> trace_;
  std::vector<std::shared_ptr<const faults::Operation>> operations_;
  std::map<size_t, Tree> fresh_disks_;
  Tree files_;
  Observation baseline_;

  std::vector<Step> planned_;
  uint64_t open_step_ = 0;
  uint64_t last_step_ = 0;
  uint64_t moments_after_call_ = 0;
};

}  // namespace recount::torture
