#include "torture/programs/stand_in.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "faults/record/recorder.h"
#include "torture/programs/namespaces.h"
#include "torture/programs/user_directory.h"

namespace recount::torture {
namespace {

bool is_there(const std::string& path) { return examine(path, false).has_value(); }

// Empty if all went well.
std::string error_of(const std::function<void()>& work) {
  try {
    work();
    return "";
  } catch (const std::exception& error) {
    return error.what();
  }
}

// Calls `undo` however the run ends. A failure of that is the graver one.
ProgramRecording undoing(const StandIn::Run& run, const std::function<void()>& undo) {
  ProgramRecording recording;
  try {
    recording = run();
  } catch (...) {
    undo();
    throw;
  }
  undo();
  return recording;
}

void take_turn(int lock, int how) {
  if (TEMP_FAILURE_RETRY(::flock(lock, how)) != 0) fail_io("lock", "a scratch file");
}

// In a user namespace root would lose its power over the files of others.
bool can_mount() {
  return succeeds_apart([] {
    if (::geteuid() == 0 && ::unshare(CLONE_NEWNS) != 0) fail_io("create", "a namespace");
    enter_namespaces();
  });
}

// A mount keeps the options of the place that it shows.
bool would_forbid_running(const Tree& files, const std::string& place) {
  struct statvfs mount {};
  return ::statvfs(place.c_str(), &mount) == 0 && (mount.f_flag & ST_NOEXEC) != 0 &&
         std::any_of(files.begin(), files.end(), [](const auto& entry) {
           return entry.second.kind == Node::Kind::file &&
                  (entry.second.attributes.mode.value_or(0) & S_IXUSR) != 0;
         });
}

// A copy can stand in only for what is in the directory.
void refuse_reach_outside(const ProgramRecording& first) {
  for (const std::string& link : first.outward_links) {
    fail(Error::Kind::unjudged,
         "recount cannot run the program again, since it would write to your files through the "
         "link {}; choose a --data that holds what the link leads to",
         printable(link));
  }
  for (const std::string& path : first.reach.moved_out) {
    if (!exists(path)) continue;
    fail(Error::Kind::unjudged,
         "recount cannot run the program again, since it would replace {}, which it has moved out "
         "of the directory; choose a --data that holds both places",
         printable(path));
  }
}

}  // namespace

bool OutsideFiles::is_outside(const std::string& path, const std::string& scratch) const {
  return path.starts_with('/') && !is_within(root_, path) && !is_within(scratch, path) &&
         !is_within("/proc", path) && !is_within("/sys", path);
}

// A directory that was made may have been renamed since, with all that it holds.
bool OutsideFiles::was_made(const std::string& path) const {
  return made_.contains(path) || (path != "/" && was_made(parent_path(path)));
}

faults::BeforeChange OutsideFiles::for_first_run(const std::string& scratch) {
  return [this, scratch](const std::string& path, bool only_adds) {
    if (!is_outside(path, scratch)) return;
    if (touched_.insert(path).second && !is_there(path)) made_.insert(path);
    if (!only_adds) changed_.insert(path);
  };
}

faults::BeforeChange OutsideFiles::for_rerun(const std::string& scratch,
                                             const std::string& made_list) {
  return [this, scratch, made_list](const std::string& path, bool only_adds) {
    if (!is_within(forbidden_, path)) {
      if (!is_outside(path, scratch) || only_adds || changed_.contains(path) || was_made(path))
        return;
      File list(made_list, O_RDWR | O_CREAT | O_APPEND);
      if (!is_there(path)) return list.append(*made_.insert(path).first + '\0');
      for (std::string& made : split(list.read_to_end(), '\0')) made_.insert(std::move(made));
      if (was_made(path)) return;
    }
    fail(Error::Kind::unjudged,
         "recount has stopped a rerun that was about to change {}, which its first run had left "
         "alone or only added to; choose a --data that holds all that the program changes",
         printable(path));
  };
}

std::vector<std::string> OutsideFiles::left_changed() const {
  std::vector<std::string> files;
  for (const std::string& path : touched_) {
    const auto status = examine(path, false);
    if (status && S_ISREG(status->st_mode)) files.push_back(path);
  }
  return files;
}

StandIn::StandIn(const Program& program, const Tree& like)
    : program_(program),
      root_(program.real_path),
      working_directory_(working_directory()),
      outside_(root_, aside_name_of(root_)),
      mounts_(can_mount()) {
  if (const auto obstacle = mounts_ ? std::nullopt : obstacle_to_renaming()) {
    fail(Error::Kind::input,
         "--errors and --generations run the program again on a copy at the path of --data. That "
         "needs either to rename the directory, or user namespaces. It has neither: {}. Give a "
         "--data inside a directory of your own, or leave --data out and use --setup. Or use "
         "namespaces. {}",
         *obstacle, kHowToAllowNamespaces);
  }
  const faults::RecordOptions whole{
      .root = root_, .ignored = program.own_files, .keeps_attributes = true};
  start_ = whole.read_root(like);
}

// Only trying tells: it may be a mount point, or in the lower layer of a container.
std::optional<std::string> StandIn::obstacle_to_renaming() const {
  for (const Scratch::Medium medium : {Scratch::Medium::memory, Scratch::Medium::disk}) {
    if (is_within(root_, Scratch::parent_for(medium)))
      return "recount's scratch space is in it, unless TMPDIR names another place";
  }
  const std::string aside = aside_name_of(root_);
  if (exists(aside)) return aside + " is in the way";
  if (!exists(root_)) return std::nullopt;
  if (::rename(root_.c_str(), aside.c_str()) != 0)
    return fmt::format("{} cannot be renamed ({})", root_, std::strerror(errno));
  rename_path(aside, root_);
  return std::nullopt;
}

void StandIn::choose_way(const ProgramRecording& first, bool may_use_namespaces) {
  refuse_reach_outside(first);
  // No rename or link crosses the edge of a mount, and mv would quietly copy in its place.
  if (mounts_ && (first.reach.crosses_edge || !may_use_namespaces)) {
    mounts_ = false;
    if (const auto obstacle = obstacle_to_renaming()) {
      fail(Error::Kind::unjudged,
           "recount cannot run the program again: {}, so the directory has to be renamed aside, "
           "and {}",
           first.reach.crosses_edge ? "it moves names across the edge of --data"
                                    : "the check does not work in a namespace",
           *obstacle);
    }
  }
  scratch_.emplace(mounts_ ? Scratch::parent_for(Scratch::Medium::disk) : parent_path(root_));
  if (mounts_ && would_forbid_running(start_, scratch_->root())) avoid_namespaces_if_possible();
}

bool StandIn::changes_user() const { return mounts_ && ::geteuid() != 0; }

void StandIn::avoid_namespaces_if_possible() {
  if (obstacle_to_renaming()) return;
  mounts_ = false;
  scratch_.emplace(parent_path(root_));
}

void StandIn::as_job(const std::function<void()>& work) {
  if (mounts_ && !mounted_copy_) {
    enter_namespaces();
    mounted_copy_.emplace(scratch_->path(std::to_string(::getpid())));
  }
  const File turn(scratch_->path("lock"), O_RDWR | O_CREAT);
  take_turn(turn_fd_ = turn.fd(), LOCK_SH);
  work();
}

ProgramRecording StandIn::during(const std::string& scratch, const Tree* files, const Run& run) {
  const Tree& shown = files != nullptr ? *files : start_;
  if (mounts_) return with_copy_mounted(scratch, shown, run);
  take_turn(turn_fd_, LOCK_EX);
  return undoing([&] { return with_directory_aside(shown, run); },
                 [&] { take_turn(turn_fd_, LOCK_SH); });
}

// Or else a relative path would still lead to the user's files.
ProgramRecording StandIn::from_the_copy(const Run& run) const {
  if (!is_within(root_, working_directory_)) return run();
  const File real = hold_directory(".");
  enter_directory(working_directory_);
  return undoing(run, [&] {
    if (::fchdir(real.fd()) != 0) fail_io("enter", working_directory_);
  });
}

ProgramRecording StandIn::with_copy_mounted(const std::string& scratch, const Tree& files,
                                            const Run& run) {
  mounted_copy_->write(files);
  const File own = hold_directory(scratch);
  show_at(hold_directory(mounted_copy_->root()), root_);
  return undoing(
      [&] {
        if (path_below(root_, scratch)) {
          make_directories(scratch);
          show_at(own, scratch);
        }
        return from_the_copy(run);
      },
      [&] {
        if (::umount2(root_.c_str(), MNT_DETACH) != 0) fail_io("take the copy away from", root_);
      });
}

// It puts the directory back when the job says so, or is gone.
void StandIn::keep_directory(const Tree& files, Channel& job) const {
  ::prctl(PR_SET_PDEATHSIG, 0);
  const std::string copy = scratch_->path("copy");
  const std::string aside = aside_name_of(root_);
  bool is_aside = false;
  bool is_replaced = false;
  job.send(error_of([&] {
    if (exists(aside)) fail(Error::Kind::unjudged, "{} is still there", aside);
    TreeCopy(copy).write(files);
    if (exists(root_)) rename_path(root_, aside);
    is_aside = exists(aside);
    rename_path(copy, root_);
    is_replaced = true;
  }));
  job.receive_patiently();
  job.send(error_of([&] {
    if (is_replaced && exists(root_)) rename_path(root_, copy);
    if (is_aside) rename_path(aside, root_);
  }));
}

bool StandIn::copy_holds_only(const Tree& files) const {
  const faults::RecordOptions copy{
      .root = scratch_->path("copy"), .ignored = program_.left_out(), .keeps_attributes = true};
  return error_of([&] { check_complete({files, faults::FileSystem::posix}, copy); }).empty();
}

// Whoever has saved a file by the directory's path meanwhile has saved it in the copy.
void StandIn::keep_changed_copy() const {
  const std::string kept = fmt::format("{}.recount-copy-{}", root_, ::getpid());
  rename_path(scratch_->path("copy"), kept);
  fail(Error::Kind::unjudged,
       "something else has changed {} while a copy stood in for it. Your files are back, and the "
       "copy, with those changes, is kept in {}",
       root_, kept);
}

ProgramRecording StandIn::with_directory_aside(const Tree& files, const Run& run) const {
  Child keeper([&](Channel& job) { keep_directory(files, job); });
  const auto hear_keeper = [&] {
    return keeper.channel().receive_patiently().value_or("the process that moves it has died");
  };
  const auto put_back = [&] {
    keeper.channel().send("");
    if (const std::string cause = hear_keeper(); !cause.empty()) {
      fail(Error::Kind::unjudged, "your files may still be in {}, where they are whole: {}",
           aside_name_of(root_), cause);
    }
  };
  ProgramRecording recording;
  try {
    recording = undoing(
        [&] {
          if (const std::string cause = hear_keeper(); !cause.empty())
            fail(Error::Kind::unjudged, "cannot put a copy in the place of {}: {}", root_, cause);
          return from_the_copy(run);
        },
        put_back);
  } catch (const IncompleteTrace&) {
    keep_changed_copy();
  }
  if (!copy_holds_only(recording.files)) keep_changed_copy();
  return recording;
}

}  // namespace recount::torture
