#include "torture/programs/shell_command.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <ctime>

#include "base/error.h"
#include "base/file.h"
#include "base/logs.h"
#include "base/os/process.h"
#include "base/os/scratch.h"
#include "base/text.h"
#include "faults/tracee/tracee.h"
#include "faults/tree/blob.h"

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

// When a process dies, the kernel can kill its children, but not theirs. It can do so for a whole
// group when the far end of a pipe is closed, as long as one of them still holds the near end.
void tie_group_to(int lifeline) {
  constexpr int kFirstThatShellsLeaveAlone = 10;
  const int inherited = ::fcntl(lifeline, F_DUPFD, kFirstThatShellsLeaveAlone);
  ::fcntl(inherited, F_SETOWN, -::getpid());
  ::fcntl(inherited, F_SETSIG, SIGKILL);
  ::fcntl(inherited, F_SETFL, O_ASYNC);
}

// With vfork, the size of this process and its trace adds nothing to the cost of a command.
pid_t spawn(char* const* argv, char* const* environment, const char* directory,
            const std::array<int, 3>& streams, int lifeline) {
  // NOLINTNEXTLINE(bugprone-unsafe-functions)
  const pid_t pid = ::vfork();
  if (pid != 0) return pid;
  ::setpgid(0, 0);
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  tie_group_to(lifeline);
  std::signal(SIGPIPE, SIG_DFL);
  std::signal(SIGXFSZ, SIG_DFL);
  ::dup2(streams[0], STDIN_FILENO);
  ::dup2(streams[1], STDOUT_FILENO);
  ::dup2(streams[2], STDERR_FILENO);
  if (::chdir(directory) == 0) ::execve("/bin/sh", argv, environment);
  ::_exit(127);
}

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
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

ShellCommand::ShellCommand(const Start& start, const Surroundings& surroundings)
    : text_(start.text) {
  constexpr int kAnew = O_WRONLY | O_CREAT | O_TRUNC | O_APPEND;
  std::vector<std::string> words{"sh", "-c", start.text};
  std::vector<std::string> environment = surroundings.environment();
  const File input("/dev/null", O_RDONLY);
  const File log(start.log_path, kAnew);
  const File output(start.output_path.value_or(start.log_path), kAnew);
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) fail_io("start", "a shell");
  const Descriptor its_end(ends[0]);
  lifeline_ = Descriptor(ends[1]);
  if (surroundings.is_crash_state()) remover_.emplace();
  pid_ = spawn(pointers_to(words).data(), pointers_to(environment).data(), start.directory.c_str(),
               {input.fd(), output.fd(), log.fd()}, its_end.get());
  if (pid_ < 0) fail_io("start", "a shell");
  watch_ = watch_process(pid_);
}

// True once no child is left in the group. Until then, its id cannot have passed to a stranger.
bool ShellCommand::reap_group(int flags) {
  while (!is_gone_) {
    int status = 0;
    const auto ended = static_cast<pid_t>(TEMP_FAILURE_RETRY(::waitpid(-pid_, &status, flags)));
    if (ended == 0) break;
    if (ended == pid_) exit_ = Exit::from_wait_status(status);
    is_gone_ = ended < 0;
  }
  return is_gone_;
}

// An orphan that has ended exists until it is reaped, and the command may be waiting for it to go.
// A child that is neither in its group nor a daemon has another owner here.
void ShellCommand::reap_orphans() const {
  for (siginfo_t child{}; ::waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0;
       child = {}) {
    const pid_t pid = child.si_pid;
    if (pid == 0 || pid == pid_ || (::getpgid(pid) != pid_ && ::getsid(pid) == ::getsid(0))) return;
    ::waitpid(pid, nullptr, WNOHANG);
  }
}

// The terminal stops the whole group, and so the shell too.
void ShellCommand::refuse_prompt() const {
  siginfo_t stop{};
  ::waitid(P_PID, static_cast<id_t>(pid_), &stop, WSTOPPED | WNOHANG | WNOWAIT);
  if (stop.si_pid == 0 || (stop.si_status != SIGTTIN && stop.si_status != SIGTTOU)) return;
  fail(Error::Kind::unjudged,
       "a command waits for the terminal, which only the program's first run can have; give it its "
       "answer in another way: {}",
       abridged(text_));
}

Exit ShellCommand::kill() {
  if (remover_ && !reap_group(WNOHANG)) remover_->remove_for_group(pid_);
  if (!is_gone_) ::kill(-pid_, SIGKILL);
  reap_group(0);
  if (!exit_) {  // the shell has left its own group
    int status = 0;
    ::kill(pid_, SIGKILL);
    TEMP_FAILURE_RETRY(::waitpid(pid_, &status, 0));
    exit_ = Exit::from_wait_status(status);
  }
  return *exit_;
}

Exit ShellCommand::wait(const TimeLimit& limit) {
  constexpr std::chrono::milliseconds kBetweenReapings(20);
  bool ended = false;
  do {
    reap_orphans();
    refuse_prompt();
    ended = wait_readable({fd()}, limit.but_by(Clock::now() + kBetweenReapings)).has_value();
  } while (!ended && !limit.has_passed() && !interrupted());
  Exit exit = kill();
  exit.timed_out = !ended;
  return exit;
}

// The shell dies at once, and there is no descriptor to wait on for those that it leaves.
bool ShellCommand::terminate(const TimeLimit& limit) {
  constexpr std::chrono::milliseconds kBetweenLooks(2);
  if (!is_gone_) ::kill(-pid_, SIGTERM);
  while (!reap_group(WNOHANG) && !limit.has_passed() && !interrupted())
    wait_readable({}, Clock::now() + kBetweenLooks);
  return is_gone_;
}

Exit run_attached(const std::string& text, const Surroundings& surroundings, int output) {
  std::vector<std::string> words{"sh", "-c", text};
  std::vector<std::string> environment = surroundings.environment();
  const std::vector<char*> arguments = pointers_to(words);
  const std::vector<char*> variables = pointers_to(environment);
  const auto on_interrupt = std::signal(SIGINT, SIG_IGN);
  const auto on_quit = std::signal(SIGQUIT, SIG_IGN);
  const pid_t pid = ::fork();
  if (pid == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    for (const int signal : {SIGINT, SIGQUIT, SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_DFL);
    ::dup2(output, STDOUT_FILENO);
    if (::chdir(surroundings.data.c_str()) == 0)
      ::execve("/bin/sh", arguments.data(), variables.data());
    ::_exit(127);
  }
  int status = 0;
  if (pid > 0) TEMP_FAILURE_RETRY(::waitpid(pid, &status, 0));
  std::signal(SIGINT, on_interrupt);
  std::signal(SIGQUIT, on_quit);
  if (pid < 0) fail_io("start", "a shell");
  return Exit::from_wait_status(status);
}

std::string said_in(const std::string& path, const Surroundings& surroundings) {
  // A user's own directory may well be called "data".
  const bool is_a_copy = path_below(surroundings.folder, surroundings.data).has_value();
  return is_a_copy ? without_path(read_log(path), surroundings.data) : read_log(path);
}

std::string on_one_line(std::string_view lines) { return join(split(lines, '\n'), " | "); }

}  // namespace recount::torture
