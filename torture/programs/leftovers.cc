#include "torture/programs/leftovers.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <ctime>

#include "base/error.h"
#include "base/file.h"
#include "base/os/process.h"
#include "base/text.h"
#include "faults/tracee/tracee.h"

namespace recount::torture {
namespace {

int64_t in_ns(int64_t seconds, int64_t nanoseconds) {
  return seconds * 1'000'000'000 + nanoseconds;
}

// By the clock that stamps files.
int64_t file_time_now_ns() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME_COARSE, &now);
  return in_ns(now.tv_sec, now.tv_nsec);
}

// 0 if that is not known.
int64_t birth_ns(const std::string& path) {
  struct statx status {};
  const bool is_known =
      ::statx(AT_FDCWD, path.c_str(), AT_SYMLINK_NOFOLLOW, STATX_BTIME, &status) == 0 &&
      (status.stx_mask & STATX_BTIME) != 0;
  return is_known ? in_ns(status.stx_btime.tv_sec, status.stx_btime.tv_nsec) : 0;
}

}  // namespace

void adopt_orphans() { ::prctl(PR_SET_CHILD_SUBREAPER, 1); }

SharedMemoryRemover::SharedMemoryRemover() : made_ns_(file_time_now_ns()) {}

void SharedMemoryRemover::remove_for_process(pid_t pid) const {
  for (const pid_t child : children_of(pid)) remove_for_process(child);
  // A line is "BEGIN-END rw-s OFFSET DEVICE INODE PATH".
  for (const std::string& line : split(read_about(pid, "maps"), '\n')) {
    const std::string path = line.substr(std::min(line.find('/'), line.size()));
    if (path.starts_with("/SYSV")) {
      const auto id = static_cast<int>(parse_unsigned(split(line, ' ').at(4)).value_or(0));
      if (shmid_ds segment{}; ::shmctl(id, IPC_STAT, &segment) == 0 && segment.shm_cpid == pid)
        ::shmctl(id, IPC_RMID, nullptr);
    } else if (parent_path(path) == "/dev/shm" && birth_ns(path) >= made_ns_) {
      ::unlink(path.c_str());
    }
  }
}

void SharedMemoryRemover::remove_for_group(pid_t group) const {
  for (const pid_t pid : all_processes()) {
    if (::getpgid(pid) == group) remove_for_process(pid);
  }
}

// A child keeps its id until it is reaped here, so no other process can be hit.
void end_all_children(const SharedMemoryRemover& remover) {
  for (pid_t ended = 0; (ended = ::waitpid(-1, nullptr, WNOHANG)) >= 0;) {
    if (ended > 0) continue;
    bool has_found_one = false;
    for (const pid_t pid : all_processes()) {
      if (faults::Tracee::family_of(pid).parent != ::getpid()) continue;
      remover.remove_for_process(pid);
      if (::waitpid(pid, nullptr, WNOHANG) != 0 || ::kill(pid, SIGKILL) != 0) continue;
      TEMP_FAILURE_RETRY(::waitpid(pid, nullptr, 0));
      has_found_one = true;
    }
    if (!has_found_one) return;
  }
}

}  // namespace recount::torture
