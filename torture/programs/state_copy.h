// The directory in which one job's commands see crash state after crash state.
//
// A command changes the state that it recovers, and that has to be undone for the next. Small files
// are simply compared. Once that means reading megabytes, the commands are watched, and only what
// they have written is undone.
//
// Under a watch sudo fails, and a signal can interrupt a write. So a command that fails there runs
// again without it. If it passes then, and fails once more under the watch, the watch ends. The
// watch cannot see a process that the command did not start, so the files are compared in full
// after the first watched command, the 64th, the 4,096th and so on.

#pragma once

#include "faults/tree/tree_copy.h"
#include "torture/harness/outcome.h"
#include "torture/programs/check_runner.h"
#include "torture/programs/program_past.h"
#include "torture/programs/program_settings.h"

namespace recount::torture {

class StateCopy {
 public:
  // `folder` is its own, for the copy and a few files.
  StateCopy(const ProgramSettings& settings, const std::string& folder,
            const Precautions& precautions);

  const std::string& folder() const { return workplace_.folder(); }
  const std::string& path() const { return copy_.root(); }
  const std::string& place() const { return place_; }  // at which the commands see it
  // Whether such files leave room in its file system, for other jobs too.
  bool has_room_for(const Tree& files) const;

  Surroundings lay_out(const Past& past, const CrashState& state);
  CheckReport run(const CheckRequest& request);
  CheckReport run_unwatched(const CheckRequest& request);

  const RealDirectory& real_directory() const { return real_; }
  // With no shield: a name in the real directory that has changed since the last call.
  std::optional<std::string> take_real_change() {
    return change_watch_ ? change_watch_->take_change() : std::nullopt;
  }

  void forget() { copy_.forget(); }  // the next state is compared in full

  bool has_found_unseen_writes() const { return copy_.has_found_unseen_writes(); }
  bool is_watching() const { return watched_runner_.has_value(); }
  void stop_watching() { watched_runner_.reset(); }  // for good

 private:
  const Checks checks_;
  Workplace workplace_;
  TreeCopy copy_;
  const std::string place_;
  const uint64_t room_bytes_;
  const RealDirectory real_;
  std::optional<ChangeWatch> change_watch_;
  std::optional<CheckRunner> runner_;
  std::optional<CheckRunner> watched_runner_;
  bool has_tried_watching_ = false;
};

}  // namespace recount::torture
