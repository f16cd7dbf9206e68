#include "faults/record/recorder.h"

#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <future>

#include "base/error.h"
#include "base/scratch.h"
#include "base/text.h"
#include "faults/record/stacks.h"
#include "faults/record/syscall_decoder.h"

namespace recount::faults {
namespace {

constexpr int kSyscallStop = SIGTRAP | 0x80;

// The ptrace loop.
//
// 1. Of the calls that change files, one runs at a time; others wait at their entry. So the trace
//    has their true order, and each can be examined at its exit undisturbed. Syncs run alongside.
// 2. Nothing is killed while such a call runs, or its effect would be missing from the trace.
class Tracer {
 public:
  Tracer(const Disk& disk, const RecordOptions& options, const std::atomic<bool>& time_is_up)
      : options_(options), time_is_up_(time_is_up), decoder_(disk, options, trace_) {}

  // NOLINTNEXTLINE(performance-unnecessary-value-param): a copy on this thread's stack
  pid_t start(std::function<void()> body) {
    const Filter& filter = Filter::compiled();
    root_ = fork_process(
        [&] {
          ::raise(SIGSTOP);
          filter.install();
          body();
        },
        options_.keep_fd);
    int status = 0;
    TEMP_FAILURE_RETRY(::waitpid(root_, &status, WUNTRACED));
    const long flags = PTRACE_O_TRACESECCOMP | PTRACE_O_TRACESYSGOOD | PTRACE_O_EXITKILL |
                       PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                       PTRACE_O_TRACEEXEC;
    if (::ptrace(PTRACE_SEIZE, root_, nullptr, flags) != 0) {
      const int cause = errno;
      ::kill(root_, SIGKILL);
      TEMP_FAILURE_RETRY(::waitpid(root_, &status, 0));
      fail_io("trace", "a child process", cause);
    }
    tracees_[root_];
    ::kill(root_, SIGCONT);
    return root_;
  }

  Trace run() {
    for (;;) {
      int status = 0;
      const pid_t tid = ::waitpid(-1, &status, __WALL | __WNOTHREAD);
      if (tid < 0 && errno == EINTR) continue;
      if (tid < 0) break;
      over_ |= time_is_up_;
      try {
        WIFSTOPPED(status) ? stopped(tid, status) : ended(tid, status);
        admit_waiting();
      } catch (const Error& error) {
        if (!failure_) failure_ = error;
        running_alone_ = 0;
        over_ = true;
      }
      if (over_ && running_alone_ == 0) {
        for (const auto& tracee : tracees_) ::kill(tracee.first, SIGKILL);
      }
    }
    if (failure_) throw Error(*failure_);
    decoder_.finish();
    return std::move(trace_);
  }

 private:
  struct InCall {
    SyscallDecoder::Call call;
    int injected_error = 0;
    bool shortened = false;
  };

  static void resume(pid_t tid, __ptrace_request how = PTRACE_CONT, long signal = 0) {
    ::ptrace(how, tid, nullptr, signal);
  }

  void stopped(pid_t tid, int status) {
    tracees_.try_emplace(tid);
    const int signal = WSTOPSIG(status);
    const int event = status >> 16;
    if (event == PTRACE_EVENT_SECCOMP) return waiting_.push_back(tid);
    if (signal == kSyscallStop) return leave(tid);
    if (event == PTRACE_EVENT_EXEC) {
      // A thread that is not the leader takes the leader's id, and its own is never reported again.
      unsigned long former = 0;
      ::ptrace(PTRACE_GETEVENTMSG, tid, nullptr, &former);
      forget(static_cast<pid_t>(former));
      forget(tid);
      tracees_[tid];
    }
    const bool job_control_stop = event == PTRACE_EVENT_STOP && signal != SIGTRAP;
    resume(tid, job_control_stop ? PTRACE_LISTEN : PTRACE_CONT, event == 0 ? signal : 0);
  }

  void ended(pid_t tid, int status) {
    forget(tid);
    if (tid != root_) return;
    trace_.exit = Exit::from_wait_status(status);
    over_ = true;
  }

  void forget(pid_t tid) {
    tracees_.erase(tid);
    stacks_.forget(tid);
    std::erase(waiting_, tid);
    if (running_alone_ == tid) running_alone_ = 0;
  }

  void admit_waiting() {
    for (; running_alone_ == 0 && !over_ && !waiting_.empty(); waiting_.pop_front()) {
      const Tracee tracee(waiting_.front());
      std::optional<SyscallDecoder::Call> call = decoder_.enter(tracee);
      if (call) {
        if (call->runs_alone) running_alone_ = tracee.tid();
        maybe_inject(tracee, tracees_[tracee.tid()].emplace(InCall{std::move(*call)}));
      }
      resume(tracee.tid(), call ? PTRACE_SYSCALL : PTRACE_CONT);
    }
  }

  void maybe_inject(const Tracee& tracee, InCall& in) {
    using Failure = Injection::Failure;
    const SyscallRule& rule = *in.call.rule;
    const std::optional<Injection>& injection = options_.injection;
    if (!injection || !in.call.is_recorded) return;
    if (injection->syncs_only && rule.action != SyscallRule::Action::sync) return;
    if (calls_++ != injection->after_calls) return;
    const uint64_t count = in.call.syscall.arguments[2];
    if (injection->failure == Failure::short_write && rule.counted && count > 1) {
      in.shortened = true;
      trace_.injected = fmt::format("a short {}", rule.name);
      return tracee.set_count(count / 2);
    }
    in.injected_error = injection->failure == Failure::no_space ? ENOSPC : EIO;
    if (injection->failure == Failure::interrupted && rule.counted) in.injected_error = EINTR;
    trace_.injected = fmt::format("{} from {}", ::strerrorname_np(in.injected_error), rule.name);
    tracee.skip_call();
  }

  void leave(pid_t tid) {
    const Tracee tracee(tid);
    if (const std::optional<InCall> in = std::exchange(tracees_[tid], std::nullopt)) {
      if (in->injected_error != 0) tracee.set_result(-in->injected_error);
      if (in->shortened) tracee.set_count(in->call.syscall.arguments[2]);
      if (const std::optional<int64_t> result = tracee.returned()) {
        const size_t before = trace_.operations.size();
        decoder_.leave(tracee, in->call, *result);
        for (size_t i = before; options_.takes_stacks && i < trace_.operations.size(); ++i) {
          Operation& operation = trace_.operations[i];
          if (operation.changes_files()) operation.stack = stacks_.of(tid);
        }
      }
    }
    if (running_alone_ == tid) running_alone_ = 0;
    resume(tid);
  }

  const RecordOptions& options_;
  const std::atomic<bool>& time_is_up_;
  Trace trace_;
  SyscallDecoder decoder_;
  Stacks stacks_;
  pid_t root_ = 0;
  std::map<pid_t, std::optional<InCall>> tracees_;  // not yet reaped, so their ids are still theirs
  std::deque<pid_t> waiting_;
  pid_t running_alone_ = 0;
  bool over_ = false;
  uint64_t calls_ = 0;
  std::optional<Error> failure_;
};

std::string cause_of_difference(const Trace& trace, std::optional<Inode> inode) {
  if (inode && trace.mapped.contains(*inode)) return "it was written through mmap";
  if (!trace.asynchronous_call.empty()) {
    return fmt::format("the program uses asynchronous I/O ({})", trace.asynchronous_call);
  }
  return "it was changed through mmap, a hard link or a call that is not modelled, or by another "
         "process";
}

[[noreturn]] void refuse_incomplete(std::string_view path, std::string_view cause) {
  fail(Error::Kind::unjudged, "the trace of {} is incomplete, so there is no verdict: {}",
       printable(path), cause);
}

}  // namespace

bool RecordOptions::ignores(const std::string& path) const {
  for (const std::string& glob : ignored) {
    if (matches_glob(glob, path) || matches_glob(glob, path.substr(path.rfind('/') + 1)))
      return true;
  }
  return !ignored.empty() && path.find('/') != std::string::npos && ignores(parent_path(path));
}

Tree RecordOptions::read_root() const {
  Tree tree = read_tree(root);
  std::erase_if(tree, [&](const auto& entry) { return ignores(entry.first); });
  return tree;
}

Trace record(const Disk& disk, const RecordOptions& options, const std::function<void()>& body) {
  if (options.injection && !Tracee::can_change_calls()) {
    fail(Error::Kind::unjudged, "system calls can be made to fail only on x86-64 and AArch64");
  }
  std::atomic<bool> time_is_up = false;
  std::promise<Descriptor> started;
  std::future<Trace> traced = std::async(std::launch::async, [&] {
    std::optional<Tracer> tracer;
    try {
      started.set_value(watch_process(tracer.emplace(disk, options, time_is_up).start(body)));
    } catch (...) {
      started.set_exception(std::current_exception());
      throw;
    }
    return tracer->run();
  });
  const Descriptor root = started.get_future().get();
  const bool ended = wait_readable({root.get()}, options.deadline).has_value();
  if (!ended) {
    // The stop wakes the tracer, which kills at a safe moment. The kill is for a process that is
    // stopped already, and so has nothing to report.
    constexpr std::chrono::milliseconds kGrace(500);
    time_is_up = true;
    ::syscall(SYS_pidfd_send_signal, root.get(), SIGSTOP, nullptr, 0);
    if (traced.wait_for(kGrace) == std::future_status::timeout)
      ::syscall(SYS_pidfd_send_signal, root.get(), SIGKILL, nullptr, 0);
  }
  Trace trace = traced.get();
  trace.exit.timed_out = !ended;
  return trace;
}

void check_complete(const Disk& disk, const RecordOptions& options, const Trace& trace) {
  const Tree real = options.read_root();
  const Tree modelled = disk.current();
  const std::map<std::string, Inode> inodes = disk.inodes_by_path();
  for (const auto& [path, node] : real) {
    const auto found = modelled.find(path);
    if (found == modelled.end()) refuse_incomplete(path, cause_of_difference(trace, std::nullopt));
    if (found->second.content != node.content) {
      refuse_incomplete(path, cause_of_difference(trace, inodes.at(path)));
    }
  }
  std::set<Inode> unchecked = trace.mapped;
  for (const auto& [path, inode] : inodes) {
    if (!real.contains(path)) refuse_incomplete(path, cause_of_difference(trace, inode));
    unchecked.erase(inode);
  }
  for (const Operation& operation : trace.operations) {
    if (unchecked.contains(operation.inode)) {
      refuse_incomplete(operation.path, "it was open to writes through mmap, and then removed");
    }
  }
}

std::optional<std::string> recording_obstacle() {
  const Scratch scratch;
  const RecordOptions options{.root = scratch.root()};
  std::string cause = "the seccomp filter has no effect";
  try {
    const Trace trace = record(Disk(options.read_root(), FileSystem::posix), options,
                               [&] { make_directories(scratch.path("probe")); });
    if (trace.operations.size() == 1 || interrupted()) return std::nullopt;
  } catch (const Error& error) {
    cause = error.what();
  }
  return fmt::format(
      "power loss needs ptrace and seccomp ({}). In a container, allow them with "
      "--cap-add=SYS_PTRACE; "
      "elsewhere, set kernel.yama.ptrace_scope to 0 or 1, and do not run recount under strace -f",
      cause);
}

}  // namespace recount::faults
