#include "faults/record/recorder.h"

#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <deque>
#include <future>

#include "base/error.h"
#include "base/os/scratch.h"
#include "base/os/waiting.h"
#include "base/text.h"
#include "faults/record/calls/syscall_decoder.h"
#include "faults/record/hook/preload.h"

namespace recount::faults {
namespace {

constexpr int kSyscallStop = SIGTRAP | 0x80;

// Between the tracer's thread and the one that waits for it.
struct Exchange {
  std::atomic<bool> time_is_up = false;
  std::atomic<size_t> operations = 0;
  std::atomic<Clock::duration> time_at_work{};
};

void add_to_variable(const char* name, std::string_view item) {
  const char* given = std::getenv(name);
  ::setenv(name, fmt::format("{}:{}", given == nullptr ? "" : given, item).c_str(), 1);
}

// Turns off, for this process and all that it starts, two things that recording does not survive.
void prepare_to_be_recorded() {
  // The kernel splits a file's huge page by dropping it from the page table, with no call that
  // stops here. Its stores would then be missed.
  ::prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  // LeakSanitizer starts a helper that cannot be traced, and that under the filter cannot exit.
  add_to_variable("LSAN_OPTIONS", "detect_leaks=0");
}

void preload(const std::string& library) {
  add_to_variable("LD_PRELOAD", library);
  add_to_variable("ASAN_OPTIONS", "verify_asan_link_order=0");  // or it insists on being first
}

// The ptrace loop.
//
// 1. Of the calls that change files, one runs at a time; others wait at their entry. So the trace
//    has their true order, and each can be examined at its exit undisturbed. Syncs run alongside.
// 2. Nothing is killed while such a call runs, or its effect would be missing from the trace. So a
//    signal that ends all the threads of a process waits its turn, as such a call does.
class Tracer {
 public:
  Tracer(const Disk& disk, const RecordOptions& options, Exchange& exchange)
      : options_(options), exchange_(exchange), decoder_(disk, options, trace_) {}

  // NOLINTNEXTLINE(performance-unnecessary-value-param): a copy on this thread's stack
  pid_t start(std::function<void()> body, const std::optional<FiuHook>& hook) {
    using enum Filter::Purpose;
    const Filter& filter = Filter::compiled(options_.stops_at_reads() ? failing_reads
                                            : options_.lists_lookups  ? listing_lookups
                                                                      : recording);
    // The child waits on this and not on a stop, which a pause of the whole job would end early.
    const InheritedDescriptor is_traced(Descriptor(::eventfd(0, EFD_CLOEXEC)));
    if (is_traced.get() < 0) fail_io("trace", "a child process");
    root_ = fork_process(
        [&] {
          eventfd_t unused = 0;
          TEMP_FAILURE_RETRY(::eventfd_read(is_traced.get(), &unused));
          prepare_to_be_recorded();
          if (hook) preload(hook->path());
          filter.install();
          body();
        },
        options_.keep_fd);
    const long flags = PTRACE_O_TRACESECCOMP | PTRACE_O_TRACESYSGOOD | PTRACE_O_EXITKILL |
                       PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                       PTRACE_O_TRACEEXEC;
    if (::ptrace(PTRACE_SEIZE, root_, nullptr, flags) != 0) {
      const int cause = errno;
      ::kill(root_, SIGKILL);
      TEMP_FAILURE_RETRY(::waitpid(root_, nullptr, 0));
      fail_io("trace", "a child process", cause);
    }
    tracees_[root_].process = root_;
    ::eventfd_write(is_traced.get(), 1);
    return root_;
  }

  Trace run() {
    for (;;) {
      int status = 0;
      const pid_t tid = await_event(status);
      if (tid < 0 && errno == EINTR) continue;
      if (tid < 0) break;
      over_ |= exchange_.time_is_up;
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

  struct Thread {
    pid_t process = 0;
    std::optional<InCall> call;
    int fatal_signal = 0;  // that waits for its turn
  };

  pid_t await_event(int& status) {
    exchange_.time_at_work.store(exchange_.time_at_work.load() + (Clock::now() - last_event_),
                                 std::memory_order_relaxed);
    exchange_.operations.store(trace_.operations.size(), std::memory_order_relaxed);
    const pid_t tid = ::waitpid(-1, &status, __WALL | __WNOTHREAD);
    last_event_ = Clock::now();
    return tid;
  }

  Tracee tracee_of(pid_t tid) const { return {tid, tracees_.at(tid).process}; }

  // A new thread's first stop, and its maker's report of it, come in either order. Whichever is
  // first, neither has run since, so a new process still has just its parent's mappings.
  void adopt(pid_t tid) {
    const Tracee::Family family = Tracee::family_of(tid);
    tracees_[tid].process = family.process;
    if (family.process == tid) {
      decoder_.forked(family.parent, tid);
    } else {
      threaded_.insert(family.process);
    }
  }

  std::string name_of(pid_t tid) const {
    return std::string(trim(read_file(fmt::format("/proc/{}/comm", tracees_.at(tid).process))));
  }

  static pid_t event_message(pid_t tid) {
    unsigned long message = 0;
    ::ptrace(PTRACE_GETEVENTMSG, tid, nullptr, &message);
    return static_cast<pid_t>(message);
  }

  static void resume(pid_t tid, __ptrace_request how = PTRACE_CONT, long signal = 0) {
    ::ptrace(how, tid, nullptr, signal);
  }

  static bool is_refused_the_terminal(pid_t tid, int signal) {
    siginfo_t sent{};
    return (signal == SIGTTIN || signal == SIGTTOU) &&
           ::ptrace(PTRACE_GETSIGINFO, tid, nullptr, &sent) == 0 && sent.si_code == SI_KERNEL;
  }

  // Without the signal, its call starts again.
  void lend_terminal_to(pid_t tid) const {
    if (options_.lend_terminal && options_.lend_terminal(::getpgid(tid))) return resume(tid);
    fail(Error::Kind::unjudged,
         "{} waits for the terminal, which only the program's first run can have, and only with "
         "recount in the foreground; give it its answer in another way",
         printable(name_of(tid)));
  }

  void stopped(pid_t tid, int status) {
    if (!tracees_.contains(tid)) {
      unreported_.insert(tid);
      adopt(tid);
    }
    const int signal = WSTOPSIG(status);
    const int event = status >> 16;
    if (signal == kSyscallStop) return leave(tid);
    if (running_alone_ == tid && !tracees_[tid].call)
      running_alone_ = 0;  // it has not died after all
    if (event == PTRACE_EVENT_SECCOMP) return waiting_.push_back(tid);
    if (event == PTRACE_EVENT_EXEC) {
      // A thread that is not the leader takes the leader's id, and its own is never reported again.
      forget(event_message(tid));
      forget(tid);
      tracees_[tid].process = tid;
      decoder_.lost(tid, threaded_.erase(tid) > 0);
    } else if (event == PTRACE_EVENT_FORK || event == PTRACE_EVENT_VFORK ||
               event == PTRACE_EVENT_CLONE) {
      const pid_t made = event_message(tid);
      if (made > 0 && unreported_.erase(made) == 0) adopt(made);
    }
    if (event == 0 && is_refused_the_terminal(tid, signal)) return lend_terminal_to(tid);
    // Once it has died, its name is gone.
    if (event == 0 && is_fault_signal(signal)) names_[tracees_.at(tid).process] = name_of(tid);
    if (event == 0) decoder_.poll(tracee_of(tid));  // the signal may end it, and its rings with it
    if (event == 0 && threaded_.contains(tracees_.at(tid).process) &&
        tracee_of(tid).would_die_of(signal)) {
      tracees_[tid].fatal_signal = signal;
      return waiting_.push_back(tid);
    }
    const bool job_control_stop = event == PTRACE_EVENT_STOP && signal != SIGTRAP;
    resume(tid, job_control_stop ? PTRACE_LISTEN : PTRACE_CONT, event == 0 ? signal : 0);
  }

  void ended(pid_t tid, int status) {
    if (!tracees_.contains(tid)) unreported_.insert(tid);
    if (auto name = names_.extract(tid);
        name && WIFSIGNALED(status) && is_fault_signal(WTERMSIG(status)))
      trace_.deaths.push_back({WTERMSIG(status), name.mapped(), trace_.failed_call.has_value(),
                               writers_.contains(tid)});
    writers_.erase(tid);
    forget(tid);
    if (tid == root_) {
      trace_.exit = Exit::from_wait_status(status);
      over_ = true;
    }
    // A leader is reported after all of its threads. Any other thread has nothing to lose.
    decoder_.lost(tid, threaded_.erase(tid) > 0 || WIFSIGNALED(status));
  }

  void forget(pid_t tid) {
    tracees_.erase(tid);
    decoder_.forget_thread(tid);
    std::erase(waiting_, tid);
    if (running_alone_ == tid) running_alone_ = 0;
  }

  void admit_waiting() {
    for (; running_alone_ == 0 && !over_ && !waiting_.empty(); waiting_.pop_front()) {
      const Tracee tracee = tracee_of(waiting_.front());
      if (const int signal = std::exchange(tracees_[tracee.tid()].fatal_signal, 0)) {
        running_alone_ = tracee.tid();
        resume(tracee.tid(), PTRACE_CONT, signal);
      } else {
        resume(tracee.tid(), admit(tracee) ? PTRACE_SYSCALL : PTRACE_CONT);
      }
    }
  }

  // True if the call has to stop again at its exit.
  bool admit(const Tracee& tracee) {
    std::optional<SyscallDecoder::Call> call = decoder_.enter(tracee);
    if (!call) return false;
    if (call->is_recorded) writers_.insert(tracee.process());
    InCall in{std::move(*call)};
    maybe_inject(tracee, in);
    const bool is_plain = in.injected_error == 0 && !in.shortened;
    if (is_plain && in.call.only_reads) return false;
    if (const auto result = is_plain ? decoder_.perform(tracee, in.call) : std::nullopt) {
      decoder_.leave(tracee, in.call, *result);
      tracee.answer_call(*result);
      return false;
    }
    if (in.call.runs_alone) running_alone_ = tracee.tid();
    tracees_[tracee.tid()].call = std::move(in);
    return true;
  }

  bool is_to_fail(const SyscallDecoder::Call& call, const FailableCall& described) {
    const Injection& injection = *options_.injection;
    const auto takes_it = [&](const CallPattern& pattern) {
      return pattern.takes(described.kind, described.path);
    };
    const bool counts = injection.among.empty()
                            ? call.is_recorded && (!injection.syncs_only || call.rule->syncs())
                            : std::any_of(injection.among.begin(), injection.among.end(), takes_it);
    if (const std::optional<ByteRange>& bad = injection.bad_range)
      return counts && described.read && described.read->begin < bad->end &&
             bad->begin < described.read->end;
    return counts && described.step >= injection.from_step && calls_++ == injection.after_calls;
  }

  void maybe_inject(const Tracee& tracee, InCall& in) {
    using Failure = Injection::Failure;
    const SyscallRule& rule = *in.call.rule;
    const std::optional<Injection>& injection = options_.injection;
    if ((!in.call.is_recorded && !in.call.only_reads) || (!options_.lists_calls && !injection))
      return;
    const FailableCall described = decoder_.describe(in.call);
    if (options_.lists_calls) trace_.calls.push_back(described);
    if (!injection || !is_to_fail(in.call, described)) return;
    trace_.failed_call = decoder_.describe_in_full(tracee, in.call);
    if (options_.on_injection) options_.on_injection();
    if (in.call.point) {
      in.injected_error = EIO;
      trace_.injected = "the failure";
      return;
    }
    if (injection->failure == Failure::short_write && described.can_be_short) {
      in.shortened = true;
      trace_.injected = fmt::format("a short {}", rule.name);
      return tracee.set_count(in.call.short_count());
    }
    in.injected_error =
        injection->failure == Failure::no_space && !in.call.only_reads ? ENOSPC : EIO;
    if (injection->failure == Failure::interrupted && rule.counted) in.injected_error = EINTR;
    trace_.injected = fmt::format("{} from {}", ::strerrorname_np(in.injected_error), rule.name);
    // Linux lets go of the descriptor even if its close fails.
    described.kind == CallKind::close ? decoder_.lose_writes_of(tracee, in.call)
                                      : tracee.skip_call();
  }

  void leave(pid_t tid) {
    const Tracee tracee = tracee_of(tid);
    if (const std::optional<InCall> in = std::exchange(tracees_[tid].call, std::nullopt)) {
      if (in->injected_error != 0) tracee.set_result(-in->injected_error);
      if (in->shortened) tracee.set_count(in->call.syscall.arguments[2]);
      if (const std::optional<int64_t> result = tracee.returned())
        decoder_.leave(tracee, in->call, *result);
    }
    if (running_alone_ == tid) running_alone_ = 0;
    resume(tid);
  }

  const RecordOptions& options_;
  Exchange& exchange_;
  Trace trace_;
  SyscallDecoder decoder_;
  pid_t root_ = 0;
  std::map<pid_t, Thread> tracees_;     // not yet reaped, so their ids are still theirs
  std::set<pid_t> unreported_;          // seen before their maker has told of them
  std::set<pid_t> threaded_;            // processes
  std::map<pid_t, std::string> names_;  // of the processes that have had a fault's signal
  std::set<pid_t> writers_;             // the processes that have made a recorded call
  std::deque<pid_t> waiting_;
  pid_t running_alone_ = 0;
  Clock::time_point last_event_ = Clock::now();
  bool over_ = false;
  uint64_t calls_ = 0;
  std::optional<Error> failure_;
};

bool await_end(const Descriptor& process, const RecordOptions& options, const Exchange& exchange) {
  constexpr Clock::duration kBetweenCounts = std::chrono::milliseconds(100);
  const auto time_left = [&] {
    return std::min(options.time_limit.left(), kBetweenCounts) +
           std::min(options.max_delay, exchange.time_at_work.load());
  };
  for (;;) {
    if (const std::optional<size_t> ready = wait_readable(
            {process.get(), options.stop_fd}, Clock::now() + std::min(time_left(), kBetweenCounts)))
      return ready == 0;
    if (time_left() <= Clock::duration::zero() || interrupted()) return false;
    Activity::tick([&] { return counted(exchange.operations, "operation"); });
  }
}

// Not the set-id bits, which the kernel takes away at calls that are no change of mode.
uint32_t permissions_of(const Node& node) { return node.attributes.mode.value_or(0) & ACCESSPERMS; }

[[noreturn]] void refuse_incomplete(std::string_view path) {
  fail(Error::Kind::unjudged,
       "the trace of {} is incomplete, so there is no verdict: it was changed by another process, "
       "or in a way that the recorder does not know",
       path.empty() ? "." : printable(path));
}

}  // namespace

Trace record(const Disk& disk, const RecordOptions& options, const std::function<void()>& body) {
  if (options.injection && !Tracee::can_change_calls()) {
    fail(Error::Kind::unjudged, "system calls can be made to fail only on x86-64 and AArch64");
  }
  // Made in this thread, since the tracer waits until all of its own children have ended.
  std::optional<FiuHook> hook;
  if (!options.point_glob.empty()) hook.emplace();
  Exchange exchange;
  std::promise<Descriptor> started;
  std::future<Trace> traced = std::async(std::launch::async, [&] {
    std::optional<Tracer> tracer;
    try {
      started.set_value(watch_process(tracer.emplace(disk, options, exchange).start(body, hook)));
    } catch (...) {
      started.set_exception(std::current_exception());
      throw;
    }
    return tracer->run();
  });
  const Descriptor root = started.get_future().get();
  const bool ended = await_end(root, options, exchange);
  if (!ended) {
    // The stop wakes the tracer, which kills at a safe moment. The kill is for a process that is
    // stopped already, and so has nothing to report.
    constexpr std::chrono::milliseconds kGrace(500);
    exchange.time_is_up = true;
    ::syscall(SYS_pidfd_send_signal, root.get(), SIGSTOP, nullptr, 0);
    if (traced.wait_for(kGrace) == std::future_status::timeout)
      ::syscall(SYS_pidfd_send_signal, root.get(), SIGKILL, nullptr, 0);
  }
  Trace trace = traced.get();
  trace.exit.timed_out = !ended;
  return trace;
}

void check_complete(const Disk& disk, const RecordOptions& options) {
  const Tree modelled = disk.current();
  const Tree real = options.read_root(modelled);
  for (const auto& [path, node] : real) {
    const auto found = modelled.find(path);
    if (found == modelled.end() || found->second.kind != node.kind ||
        found->second.content != node.content || found->second.first_name != node.first_name ||
        permissions_of(found->second) != permissions_of(node))
      refuse_incomplete(path);
  }
  for (const auto& entry : modelled) {
    if (!real.contains(entry.first)) refuse_incomplete(entry.first);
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
