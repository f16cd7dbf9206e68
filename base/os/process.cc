// Child processes, and what they share with their parent: a channel, memory, cores and the flag of
// an interrupt. A child leads a process group and dies with its parent, so none is left behind.

#include "base/os/process.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <mutex>
#include <set>

#include "base/error.h"
#include "base/text.h"

namespace recount {
namespace {

constexpr size_t kLengthBytes = 8;
constexpr int kChildFailed = 70;
constexpr int kRequested = -1;  // in place of a signal's number

// In shared memory, because a terminal signals only the foreground process group.
std::atomic<int>* interrupt_flag = nullptr;

bool read_exactly(int fd, std::string& bytes) {
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t count = TEMP_FAILURE_RETRY(::read(fd, &bytes[done], bytes.size() - done));
    if (count <= 0) return false;
    done += static_cast<size_t>(count);
  }
  return true;
}

std::mutex inherited_mutex;
std::set<int> inherited_fds;

void close_all_but(int keep_fd) {
  std::set<int> kept = inherited_fds;
  kept.insert(keep_fd);
  unsigned first = STDERR_FILENO + 1;
  for (auto fd = kept.upper_bound(STDERR_FILENO); fd != kept.end(); first = *fd++ + 1) {
    if (static_cast<unsigned>(*fd) > first) ::close_range(first, *fd - 1, 0);
  }
  ::close_range(first, ~0U, 0);
}

std::vector<pid_t> ids_among(const std::vector<std::string>& words) {
  std::vector<pid_t> ids;
  for (const std::string& word : words) {
    if (const auto id = parse_unsigned(word)) ids.push_back(static_cast<pid_t>(*id));
  }
  return ids;
}

bool is_child_of(pid_t parent, pid_t pid) {
  // "pid (name) state parent …", where the name may hold anything.
  const std::string status = read_about(pid, "stat");
  const std::vector<std::string> words = split(status.substr(status.rfind(')') + 1), ' ');
  return words.size() > 2 && words[2] == std::to_string(parent);
}

}  // namespace

void catch_interrupts() {
  if (interrupt_flag != nullptr) return;
  // Never freed: a signal can come at any time.
  static const auto* const shared = new SharedMemory(sizeof(std::atomic<int>));
  interrupt_flag = new (shared->data()) std::atomic<int>(0);
  struct sigaction action {};
  action.sa_handler = [](int signal) { interrupt_flag->store(signal); };
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction before {};
    ::sigaction(signal, &action, &before);
    // nohup asks for hangups to be ignored.
    if (signal == SIGHUP && before.sa_handler == SIG_IGN) ::sigaction(signal, &before, nullptr);
  }
}

bool interrupted() { return interrupt_flag != nullptr && interrupt_flag->load() != 0; }

// A real signal that comes meanwhile overwrites the mark, and stays.
StopRequest::StopRequest() {
  catch_interrupts();
  int none = 0;
  interrupt_flag->compare_exchange_strong(none, kRequested);
}

StopRequest::~StopRequest() {
  int requested = kRequested;
  interrupt_flag->compare_exchange_strong(requested, 0);
}

std::optional<size_t> wait_readable(const std::vector<int>& fds, const TimeLimit& limit) {
  std::vector<pollfd> polled;
  polled.reserve(fds.size());
  for (const int fd : fds) polled.push_back({fd, POLLIN, 0});
  return wait_ready(std::move(polled), limit);
}

std::optional<size_t> wait_ready(std::vector<pollfd> polled, const TimeLimit& limit) {
  constexpr int64_t kInterruptPollMs = 50;
  for (;;) {
    const int64_t left_ms = std::chrono::ceil<std::chrono::milliseconds>(limit.left()).count();
    const auto wait_ms = static_cast<int>(std::clamp<int64_t>(left_ms, 0, kInterruptPollMs));
    const Clock::time_point started = Clock::now();
    if (::poll(polled.data(), polled.size(), wait_ms) < 0 && errno != EINTR) {
      fail_io("wait for", "a child process");
    }
    TimeLimit::count_wait(std::chrono::milliseconds(wait_ms), Clock::now() - started);
    for (size_t i = 0; i < polled.size(); ++i) {
      if (polled[i].revents != 0) return i;
    }
    if (left_ms <= 0 || interrupted()) return std::nullopt;
    Activity::tick();
  }
}

Exit Exit::from_wait_status(int wait_status) {
  if (WIFSIGNALED(wait_status)) return {.signal = WTERMSIG(wait_status)};
  return {.status = WEXITSTATUS(wait_status)};
}

std::string Exit::describe() const {
  if (timed_out) return "did not end in time";
  if (signal == 0) return fmt::format("exited with status {}", status);
  const char* name = ::sigabbrev_np(signal);
  return name != nullptr ? fmt::format("died of SIG{}", name)
                         : fmt::format("died of signal {}", signal);
}

std::pair<Channel, Channel> Channel::make_pair() {
  std::array<int, 2> fds{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds.data()) != 0) {
    fail_io("create", "a socket pair");
  }
  return {Channel(fds[0]), Channel(fds[1])};
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the stream
void Channel::send(std::string_view message) {
  std::string framed;
  append_fixed(framed, message.size(), kLengthBytes);
  framed += message;
  for (std::string_view rest = framed; !rest.empty();) {
    const ssize_t count = TEMP_FAILURE_RETRY(::send(fd(), rest.data(), rest.size(), MSG_NOSIGNAL));
    if (count < 0) return;
    rest.remove_prefix(static_cast<size_t>(count));
  }
}

std::optional<std::string> Channel::receive(const TimeLimit& limit) {
  if (!wait_readable({fd()}, limit)) return std::nullopt;
  return receive_patiently();
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the stream
std::optional<std::string> Channel::receive_patiently() {
  std::string bytes(kLengthBytes, '\0');
  if (!read_exactly(fd(), bytes)) return std::nullopt;
  bytes.resize(read_fixed(bytes, 0, kLengthBytes));
  if (!read_exactly(fd(), bytes)) return std::nullopt;
  return bytes;
}

InheritedDescriptor::InheritedDescriptor(Descriptor fd) : fd_(std::move(fd)) {
  const std::lock_guard lock(inherited_mutex);
  inherited_fds.insert(get());
}

InheritedDescriptor::~InheritedDescriptor() {
  const std::lock_guard lock(inherited_mutex);
  inherited_fds.erase(get());
}

pid_t fork_process(const std::function<void()>& body, int keep_fd) {
  std::fflush(nullptr);
  const pid_t parent = ::getpid();
  std::unique_lock lock(inherited_mutex);
  const pid_t pid = ::fork();
  lock.unlock();
  if (pid < 0) fail_io("start", "a child process");
  // Both sides set the group, so that neither can act before it exists.
  ::setpgid(pid, pid);
  if (pid > 0) return pid;

  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (::getppid() != parent) ::_exit(kChildFailed);
  close_all_but(keep_fd);
  try {
    body();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "recount: %s\n", error.what());
    ::_exit(kChildFailed);
  }
  ::_exit(0);
}

void exec_program(const std::vector<std::string>& command) {
  std::vector<char*> argv;
  argv.reserve(command.size() + 1);
  for (const std::string& word : command) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  std::signal(SIGPIPE, SIG_DFL);
  std::signal(SIGXFSZ, SIG_DFL);
  ::execvp(argv[0], argv.data());
  fail_io("run", command.front());
}

Descriptor watch_process(pid_t pid) {
  Descriptor watch(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
  if (watch.get() < 0) fail_io("watch", "a child process");
  return watch;
}

Descriptor copy_descriptor(const Descriptor& process, int fd) {
  return Descriptor(static_cast<int>(::syscall(SYS_pidfd_getfd, process.get(), fd, 0)));
}

Child::Child(const std::function<void(Channel&)>& body) {
  auto ends = Channel::make_pair();
  pid_ = fork_process([&] { body(ends.second); }, ends.second.fd());
  channel_ = std::move(ends.first);
}

Exit Child::wait(const TimeLimit& limit) {
  if (exit_) return *exit_;
  const bool ended = wait_readable({watch_process(pid_).get()}, limit).has_value();
  kill();
  exit_->timed_out = !ended;
  return *exit_;
}

Exit Child::kill() {
  if (exit_) return *exit_;
  // The leader is not yet reaped, so the group's id cannot have passed to a stranger.
  ::kill(-pid_, SIGKILL);
  ::kill(pid_, SIGKILL);
  int wait_status = 0;
  require(TEMP_FAILURE_RETRY(::waitpid(pid_, &wait_status, 0)) == pid_,
          "only its owner reaps a child");
  exit_ = Exit::from_wait_status(wait_status);
  return *exit_;
}

SharedMemory::SharedMemory(size_t size_bytes)
    : data_(static_cast<char*>(::mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE,
                                      MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))),
      size_bytes_(size_bytes) {
  if (data_ == MAP_FAILED) fail_io("map", "shared memory");
}

SharedMemory::~SharedMemory() { ::munmap(data_, size_bytes_); }

void keep_freed_memory(int largest_bytes) {
  ::mallopt(M_MMAP_THRESHOLD, largest_bytes);
  ::mallopt(M_TRIM_THRESHOLD, std::max(16 << 20, 2 * largest_bytes));
}

// Cores are about speed alone, so a call that is refused is no error.

uint64_t usable_cores() {
  cpu_set_t cores;
  return ::sched_getaffinity(0, sizeof cores, &cores) == 0
             ? static_cast<uint64_t>(CPU_COUNT(&cores))
             : 1;
}

OneCore::OneCore() {
  const int core = ::sched_getcpu();
  if (core < 0 || ::sched_getaffinity(0, sizeof before_, &before_) != 0) return;
  cpu_set_t one{};
  CPU_SET(core, &one);
  is_pinned_ = ::sched_setaffinity(0, sizeof one, &one) == 0;
}

OneCore::~OneCore() {
  if (is_pinned_) ::sched_setaffinity(0, sizeof before_, &before_);
}

void share_cores_with(pid_t child) {
  cpu_set_t cores;
  if (::sched_getaffinity(0, sizeof cores, &cores) == 0)
    ::sched_setaffinity(child, sizeof cores, &cores);
}

Descriptor open_about(pid_t pid, std::string_view file) {
  return Descriptor(::open(fmt::format("/proc/{}/{}", pid, file).c_str(), O_RDONLY | O_CLOEXEC));
}

std::string read_about(pid_t pid, std::string_view file) {
  try {
    return read_file(fmt::format("/proc/{}/{}", pid, file));
  } catch (const Error&) {
    return "";
  }
}

std::vector<pid_t> all_processes() { return ids_among(list_directory("/proc")); }

std::vector<pid_t> children_of(pid_t parent) {
  // Not every kernel lists them. To ask every process for its parent takes far longer.
  if (!exists("/proc/thread-self/children")) {
    std::vector<pid_t> children = all_processes();
    std::erase_if(children, [&](pid_t pid) { return !is_child_of(parent, pid); });
    return children;
  }
  std::string listed;
  try {
    for (const std::string& thread : list_directory(fmt::format("/proc/{}/task", parent)))
      listed += read_about(parent, fmt::format("task/{}/children", thread)) + " ";
  } catch (const Error&) {
    // It has ended meanwhile.
  }
  return ids_among(split(listed, ' '));
}

}  // namespace recount
