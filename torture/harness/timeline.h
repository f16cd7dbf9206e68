// One directory through its generations, up to some moment: its past, its disk, and the plans
// that led here. It builds the states that a crash at that moment can leave.
//
// A timeline is a value and does no I/O, so copy it to try two futures. Each generation takes it
// through begin(), advance_to() any number of times, and end(). It knows nothing of what the
// recording holds beyond its position, so a judge cannot use what had not happened yet.

#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "torture/harness/disk_timeline.h"
#include "torture/harness/outcome.h"

namespace recount::torture {

class Timeline {
 public:
  // With no file system there is no disk model, and only the ends of generations can be judged.
  Timeline(Polymorphic<Past> past, Tree files, std::optional<faults::FileSystem> file_system);

  void begin(RecordingPtr recording);
  void advance_to(size_t position);  // forwards only
  void advance_to_end() { advance_to(recording_->moments.size()); }
  // Ends the generation here. The next starts from what the crash has left.
  void end(const Outcome& outcome);

  // Where the next generation is only the recovery from that crash. The past stays that of
  // the crash. Unless it `settles`, what is unsynced stays so.
  Timeline after(const CrashState& state, bool settles) const;
  const Timeline* first_crash() const { return first_crash_.get(); }  // null before after()

  // As if the program had made this call here.
  void add_sync(const faults::Operation& sync);

  // These are for a generation that has begun.
  const Recording& recording() const { return *recording_; }
  size_t position() const { return position_; }
  bool is_at_end() const { return position_ == recording_->moments.size(); }
  // A call that fails leaves the state at its own position as it would have been.
  bool follows_failed_call() const {
    return recording_->failed_call && position_ > recording_->failed_call->position;
  }
  // Whether its generation does new work on what an earlier one has left.
  bool follows_crash() const { return scenario_.size() > 1 && !first_crash_; }
  // Earlier or later. In a long generation this starts from a milestone: a copy that some timeline
  // of the generation has left on its way.
  Timeline at(size_t position) const;
  void move_to(size_t position);  // the same in place

  // The crash that the generation really ended with. The timeline must be at its end.
  CrashState ending() const;
  // Counted under `point` or, if that is empty, under what is under way.
  CrashState power_loss(const faults::Choices& choices, std::string point = "") const;

  CrashState real_power_loss(const Crash& crash, Tree files) const;  // that has left those files

  // A kill at this very position, as the recording gives it.
  CrashState kill() const;

  const Past& past() const { return first_crash_ ? first_crash_->past() : *past_; }
  Past& past_to_edit() { return *past_; }
  const Scenario& scenario() const { return scenario_; }
  const std::optional<DiskTimeline>& disk() const { return disk_; }
  const Tree& files() const { return files_; }  // at the start of the generation

  uint64_t last_step() const { return last_step_; }  // that has begun, in any generation
  // Within this generation: 0 for its start, then its steps from 1, then its clean stop.
  uint64_t steps_begun() const { return steps_begun_; }
  // Of the generation that has ended: it was not cut short at a fault point or by a failure.
  bool ran_to_its_end() const { return ran_to_its_end_; }

 private:
  using Milestones = std::map<size_t, Timeline>;

  void note_call(const Moment& call);
  void leave_milestone() const;
  const Timeline* best_start_for(size_t position) const;

  Polymorphic<Past> past_;
  Scenario scenario_;  // the last plan holds only the steps that have begun
  std::optional<DiskTimeline> disk_;
  Tree files_;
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
  bool ran_to_its_end_ = false;
};

// A generation as its workload has it, with no crash added.
struct Generation {
  Timeline before;
  RecordingPtr recording;
  Outcome ending;
  mutable std::shared_ptr<const Timeline> begun;  // so that its timelines share their milestones

  Timeline at(size_t position) const;
};

// Serves positions of one generation. It is quick while they go forwards.
class GenerationCursor {
 public:
  const Timeline& at(const Generation& generation, size_t position);

 private:
  std::optional<Timeline> timeline_;
};

}  // namespace recount::torture
