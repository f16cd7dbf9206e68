// A second run of the user's program finds its directory by the real path. It must not find the
// user's files there, so a copy of the starting files stands in for them.
//
// 1. The copy is mounted over the directory, in a namespace that only the job sees. Nothing at all
//    is done to the user's files.
// 2. Where that is not allowed, or would change what the program does, the directory is renamed
//    aside and back, while no other job is at work. A process of its own does that, and outlives a
//    kill of the job. If it is killed too, the files are whole under aside_name_of().
// 3. No file of the user's is ever written, copied back or removed. OutsideFiles holds the program
//    to that where the copy ends.

#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/os/scratch.h"
#include "faults/record/trace.h"
#include "faults/tree/tree_copy.h"
#include "torture/programs/program_past.h"
#include "torture/programs/program_settings.h"

namespace recount::torture {

// A copy stands in only for the user's directory. Outside it a rerun meets the real files, and it
// may do what the first run has not, such as take the next file from a queue. So it is stopped
// before it changes one, unless
//
// 1. the first run has done more than append to that very path, or some run has made it; or
// 2. it only appends, as to a log.
class OutsideFiles {
 public:
  // Nothing at all may be changed in `forbidden`.
  OutsideFiles(std::string root, std::string forbidden)
      : root_(std::move(root)), forbidden_(std::move(forbidden)) {}

  // `scratch` is recount's own for that run. Reruns in any job list what they make in `made_list`.
  faults::BeforeChange for_first_run(const std::string& scratch);
  faults::BeforeChange for_rerun(const std::string& scratch, const std::string& made_list);

  std::vector<std::string> left_changed() const;  // the files that the first run has left so

 private:
  bool is_outside(const std::string& path, const std::string& scratch) const;
  bool was_made(const std::string& path) const;

  const std::string root_;
  const std::string forbidden_;
  std::set<std::string> touched_;  // by the first run
  std::set<std::string> changed_;  // those of them to which it has done more than add
  std::set<std::string> made_;
};

class StandIn {
 public:
  using Run = std::function<ProgramRecording()>;

  // Before the first run. Throws if neither way is open. `like` is only to share memory with.
  StandIn(const Program& program, const Tree& like);
  OutsideFiles& outside() { return outside_; }
  // After it. Throws if no way suits this program.
  void choose_way(const ProgramRecording& first, bool may_use_namespaces);
  // Whether the mount puts the program in a user namespace, where other users' files have no owner.
  bool changes_user() const;
  void avoid_namespaces_if_possible();
  // All that a job does goes through here. It must not have had a second thread yet.
  void as_job(const std::function<void()>& work);
  faults::BeforeChange guard_for_rerun(const std::string& scratch) {
    return outside_.for_rerun(scratch, scratch_->path("made"));
  }
  // Within that. The directory `scratch` stays in reach of the run, even if it lies in the user's.
  // The copy holds `files`, or else the starting ones.
  ProgramRecording during(const std::string& scratch, const Tree* files, const Run& run);

 private:
  // Nothing if the directory can be renamed aside.
  std::optional<std::string> obstacle_to_renaming() const;
  ProgramRecording with_copy_mounted(const std::string& scratch, const Tree& files, const Run& run);
  ProgramRecording with_directory_aside(const Tree& files, const Run& run) const;
  void keep_directory(const Tree& files, Channel& job) const;
  bool copy_holds_only(const Tree& files) const;
  [[noreturn]] void keep_changed_copy() const;
  ProgramRecording from_the_copy(const Run& run) const;

  const Program& program_;
  const std::string root_;
  const std::string working_directory_;
  OutsideFiles outside_;
  bool mounts_;
  Tree start_;
  std::optional<Scratch> scratch_;
  // Of this job.
  std::optional<TreeCopy> mounted_copy_;
  int turn_fd_ = -1;  // locked: shared while it works, and alone while it has the directory aside
};

}  // namespace recount::torture
