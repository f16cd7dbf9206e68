#include "torture/programs/real_directory.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <unistd.h>

#include <cstring>

#include "base/error.h"
#include "base/os/scratch.h"
#include "base/text.h"
#include "torture/programs/namespaces.h"

namespace recount::torture {
namespace {

constexpr size_t kMaxFollowed = 4096;  // the user's other programs need watches too

bool has_same_stamp(const struct stat& one, const struct stat& other) {
  return one.st_mode == other.st_mode && one.st_uid == other.st_uid &&
         one.st_mtim.tv_sec == other.st_mtim.tv_sec &&
         one.st_mtim.tv_nsec == other.st_mtim.tv_nsec &&
         (S_ISDIR(one.st_mode) || one.st_size == other.st_size);
}

bool has_system_v_objects() {
  shm_info memory{};
  seminfo semaphores{};
  msginfo queues{};
  ::shmctl(0, SHM_INFO, reinterpret_cast<shmid_ds*>(&memory));
  ::semctl(0, 0, SEM_INFO, &semaphores);
  ::msgctl(0, MSG_INFO, reinterpret_cast<msqid_ds*>(&queues));
  return memory.used_ids + semaphores.semusz + queues.msgpool > 0;
}

}  // namespace

RealDirectory::RealDirectory(const Program& program, std::string folder, Precautions precautions)
    : directory_{.root = program.real_path, .ignored = program.own_files},
      folder_(std::move(folder)),
      precautions_(std::move(precautions)) {
  if (directory_.root.empty()) return;
  // A command's own temporary files go where recount's do.
  for (const std::string& place :
       {Scratch::parent_for(Scratch::Medium::disk), parent_path(folder_)}) {
    if (path_below(directory_.root, place) && guarded_name(place)) spared_.push_back(place);
  }
}

std::optional<std::string> RealDirectory::guarded_name(const std::string& path) const {
  if (directory_.root.empty()) return std::nullopt;
  for (const std::string& place : spared_) {
    if (is_within(place, path)) return std::nullopt;
  }
  if (path == directory_.root) return ".";
  if (auto name = path_below(directory_.root, path)) return name;
  for (const std::string& target : precautions_.link_targets) {
    if (is_within(target, path) && !path_below(target, folder_)) return path;
  }
  return std::nullopt;
}

void RealDirectory::refuse_write_to(const std::string& name) const {
  if (name.starts_with('/')) {
    fail(Error::Kind::unjudged,
         "the server or the check writes to your own {}, through a symbolic link in the crash "
         "state; choose a --data that holds what the link leads to",
         printable(name));
  }
  fail(Error::Kind::unjudged,
       "the server or the check writes to {} in the real directory, {}. Have it name the files of "
       "the state from $RECOUNT_DATA, and keep its logs and caches elsewhere; or pass --isolate",
       printable(name), directory_.root);
}

Shield::Shield(const RealDirectory& real)
    : real_(real), upper_(join_path(real.folder_, "overlay/upper")) {
  enter_namespaces(CLONE_NEWIPC);
  if (is_directory(real.directory_.root)) cover();
}

void Shield::cover() {
  const std::string& root = real_.directory_.root;
  const std::string here = working_directory();
  const std::string layers = parent_path(upper_);
  make_directories(layers);
  if (::mount("recount", layers.c_str(), "tmpfs", 0, nullptr) != 0) fail_io("mount", layers);
  make_directories(upper_);
  make_directories(join_path(layers, "work"));
  Attributes::of(status_of(root)).apply_to(upper_);
  upper_at_first_ = status_of(upper_);

  std::vector<File> spared;
  spared.reserve(real_.spared_.size());
  for (const std::string& place : real_.spared_) spared.push_back(hold_directory(place));
  // By descriptors, since a path may hold a comma or a colon.
  const File held = hold_directory(layers);
  const std::string options = fmt::format(
      "lowerdir=/proc/self/fd/{0},upperdir=/proc/self/fd/{1}/upper,workdir=/proc/self/fd/{1}/work",
      lower_.emplace(hold_directory(root)).fd(), held.fd());
  if (::mount("recount", root.c_str(), "overlay", 0, options.c_str()) != 0) fail_io("cover", root);
  for (const File& place : spared) show_at(place, place.path());
  if (is_within(root, here)) enter_directory(here);

  reads_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  size_t followed = 0;
  for (const std::string& name : real_.precautions_.changed_files) {
    const std::string path = join_path(root, name);
    if (followed < kMaxFollowed && !is_directory(path) &&
        ::inotify_add_watch(reads_.get(), path.c_str(), IN_OPEN | IN_DONT_FOLLOW) >= 0)
      ++followed;
  }
}

bool Shield::has_seen_a_read() const {
  int waiting_bytes = 0;
  return ::ioctl(reads_.get(), FIONREAD, &waiting_bytes) == 0 && waiting_bytes > 0;
}

// A file comes into the upper layer as soon as it is opened for writing, but with its old stamp.
std::optional<std::string> Shield::first_change_in(const std::string& directory) const {
  for (const std::string& entry : list_directory(join_path(upper_, directory))) {
    std::string name = join_path(directory, entry);
    const struct stat now = status_of(join_path(upper_, name));
    if (auto inner = S_ISDIR(now.st_mode) ? first_change_in(name) : std::nullopt) return inner;
    struct stat real {};
    if (::fstatat(lower_->fd(), name.c_str(), &real, AT_SYMLINK_NOFOLLOW) != 0 ||
        !has_same_stamp(now, real))
      return name;
  }
  return std::nullopt;
}

void Shield::inspect() const {
  if (has_system_v_objects() && ::unshare(CLONE_NEWIPC) != 0) fail_io("create", "a namespace");
  if (!lower_) return;
  if (const std::optional<std::string> name = first_change_in("")) real_.refuse_write_to(*name);
  if (!has_same_stamp(status_of(upper_), upper_at_first_)) real_.refuse_write_to(".");
}

ChangeWatch::ChangeWatch(const RealDirectory& real) : real_(real) {
  if (!is_directory(real.directory_.root)) return;
  inotify_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  follow("");
}

void ChangeWatch::follow(const std::string& directory) {
  constexpr uint32_t kChanges = IN_MODIFY | IN_ATTRIB | IN_CREATE | IN_DELETE | IN_MOVE;
  const std::string path = join_path(real_.directory_.root, directory);
  if (directories_.size() == kMaxFollowed || !real_.guarded_name(path) ||
      (!directory.empty() && real_.directory_.ignores(directory)))
    return;
  const int watch =
      ::inotify_add_watch(inotify_.get(), path.c_str(), kChanges | IN_ONLYDIR | IN_DONT_FOLLOW);
  if (watch < 0) return;
  directories_[watch] = directory;
  for (const std::string& name : list_directory(path)) follow(join_path(directory, name));
}

std::optional<std::string> ChangeWatch::take_change() {
  std::optional<std::string> changed;
  std::array<char, 4096> bytes{};
  for (ssize_t count = 0; (count = ::read(inotify_.get(), bytes.data(), bytes.size())) > 0;) {
    inotify_event event{};
    for (size_t at = 0; at < static_cast<size_t>(count); at += sizeof event + event.len) {
      std::memcpy(&event, &bytes[at], sizeof event);
      if (changed || event.len == 0) continue;
      const std::string name = join_path(directories_[event.wd], &bytes[at + sizeof event]);
      if (!real_.directory_.ignores(name)) changed = name;
    }
  }
  return changed;
}

}  // namespace recount::torture
