// One directory through its generations, up to some moment: its history, its disk, and the plans
// that led here. It builds the states that a crash at that moment can leave.
//
// A timeline is a value and does no I/O, so copy it to try two futures. Each generation takes it
// through begin(), advance_to() any number of times, and end(). It knows nothing of what the
// recording holds beyond its position, so a judge cannot use what had not happened yet.

#pragma once

#include <memory>
#include <optional>

#include "torture/harness/disk_timeline.h"
#include "torture/harness/outcome.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

class Timeline {
 public:
  // With no baseline there are no clients, and so no history. With no file system there is no disk
  // model, and only the ends of generations can be judged.
  Timeline(const Promise& promise, Tree files, std::optional<Observation> baseline,
           std::optional<faults::FileSystem> file_system);

  void use_log_sizes(const LogSizes& sizes) { log_sizes_ = sizes; }

  void begin(RecordingPtr recording);
  void advance_to(size_t position);  // forwards only
  void advance_to_end() { advance_to(recording_->moments.size()); }
  // Ends the generation here. The next starts from what the crash has left.
  void end(const Outcome& outcome);

  // For a program, whose next generation is its recovery from that crash. The past stays that of
  // the crash. Unless it `settles`, what is unsynced stays so.
  Timeline after(const CrashState& state, bool settles) const;
  const Timeline* first_crash() const { return first_crash_.get(); }  // null before after()

  // As if the program had made this call here.
  void add_sync(const faults::Operation& sync);

  // These are for a generation that has begun.
  const Recording& recording() const { return *recording_; }
  size_t position() const { return position_; }
  bool is_at_end() const { return position_ == recording_->moments.size(); }
  // Earlier or later. In a long generation this starts from a milestone: a copy that some timeline
  // of the generation has left on its way.
  Timeline at(size_t position) const;
  void move_to(size_t position);  // the same in place

  // The crash that the generation really ended with. The timeline must be at its end.
  CrashState ending() const;
  // Counted under `point` or, if that is empty, under what is under way.
  CrashState power_loss(const faults::Choices& choices, std::string point = "") const;

  // A kill at this very position, as the recording gives it.
  CrashState kill() const;

  Past past() const;
  Progress progress() const { return {baseline_, steps_begun_, ran_to_its_end_}; }
  const History& history() const { return history_; }
  const Scenario& scenario() const { return scenario_; }
  const std::optional<DiskTimeline>& disk() const { return disk_; }
  const Tree& files() const { return files_; }  // at the start of the generation
  const std::optional<LogSizes>& log_sizes() const { return log_sizes_; }

  const Call* under_way() const { return oracle_.under_way(); }
  uint64_t last_step() const { return last_step_; }  // that has begun, in any generation
  // Within this generation: 0 for its start, then its steps from 1, then its clean stop.
  uint64_t steps_begun() const { return steps_begun_; }

 private:
  using Milestones = std::map<size_t, Timeline>;

  void note(const Event& event);
  void leave_milestone() const;
  const Timeline* best_start_for(size_t position) const;
  std::string_view activity() const;

  Oracle oracle_;
  bool syncs_at_recovery_;
  bool syncs_unanswered_;
  History history_;
  Scenario scenario_;  // the last plan holds only the steps that have begun
  std::optional<DiskTimeline> disk_;
  std::optional<LogSizes> log_sizes_;
  Tree files_;
  Observation baseline_;
  uint64_t last_step_ = 0;
  std::shared_ptr<const Timeline> first_crash_;

  // Of the last generation that has begun.
  RecordingPtr recording_;
  std::shared_ptr<const Timeline> before_;
  std::shared_ptr<Milestones> milestones_;
  bool has_added_syncs_ = false;
  size_t position_ = 0;
  uint64_t start_step_ = 0;
  uint64_t steps_begun_ = 0;
  uint64_t moments_after_call_ = 0;
  uint64_t output_bytes_ = 0;
  uint64_t error_output_bytes_ = 0;
  bool ran_to_its_end_ = false;
};

}  // namespace recount::torture
