// Reaches into a process that is held at a system call: its registers through ptrace, its memory
// through process_vm_readv(), and its files through /proc or a pidfd.

#include "faults/tracee/tracee.h"

#include <elf.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <filesystem>

#include "base/error.h"
#include "base/os/process.h"
#include "base/text.h"
#include "faults/tree/tree.h"

namespace recount::faults {
namespace {

std::optional<__ptrace_syscall_info> syscall_info(pid_t tid, uint8_t expected) {
  __ptrace_syscall_info info{};
  if (::ptrace(PTRACE_GET_SYSCALL_INFO, tid, sizeof info, &info) <= 0) return std::nullopt;
  return info.op == expected ? std::optional(info) : std::nullopt;
}

#if defined(__x86_64__) || defined(__aarch64__)
template <class Change>
void change_registers(pid_t tid, Change change) {
  user_regs_struct registers{};
  iovec set{&registers, sizeof registers};
  if (::ptrace(PTRACE_GETREGSET, tid, NT_PRSTATUS, &set) != 0) return;
  change(registers);
  ::ptrace(PTRACE_SETREGSET, tid, NT_PRSTATUS, &set);
}
#endif

constexpr size_t kMaxOpen = 32;

// Threads can have descriptors of their own, so the process cannot stand in for one.
Descriptor open_thread(const Tracee& tracee) {
  constexpr int kOfThread = O_EXCL;  // PIDFD_THREAD, since Linux 6.9
  return Descriptor(static_cast<int>(
      ::syscall(SYS_pidfd_open, tracee.tid(), tracee.tid() == tracee.process() ? 0 : kOfThread)));
}

// /proc/TID/status. That of a thread which has gone has no fields.
class ThreadStatus {
 public:
  explicit ThreadStatus(pid_t tid) {
    if (::read(open_about(tid, "status").get(), text_.data(), text_.size() - 1) <= 0) text_[0] = 0;
  }

  std::optional<uint64_t> number(const char* label, int base) const {
    const char* found = std::strstr(text_.data(), label);
    if (found == nullptr) return std::nullopt;
    return std::strtoull(found + std::strlen(label), nullptr, base);
  }

 private:
  std::array<char, 4096> text_{};
};

}  // namespace

std::optional<Tracee::Syscall> Tracee::entering() const {
  const auto info = syscall_info(tid_, PTRACE_SYSCALL_INFO_SECCOMP);
  if (!info) return std::nullopt;
  Syscall call{.rule = info->seccomp.ret_data,
               .number = info->seccomp.nr,
               .pointers = {info->instruction_pointer, info->stack_pointer}};
  std::copy_n(std::begin(info->seccomp.args), call.arguments.size(), call.arguments.begin());
  return call;
}

std::optional<int64_t> Tracee::returned() const {
  const auto info = syscall_info(tid_, PTRACE_SYSCALL_INFO_EXIT);
  return info ? std::optional(info->exit.rval) : std::nullopt;
}

// One that is dying refuses too, but it is no longer stopped.
bool Tracee::is_out_of_reach() const {
  return !examine(descriptor_path(AT_FDCWD)) && errno == EACCES && entering();
}

Tracee::Family Tracee::family_of(pid_t tid) {
  const ThreadStatus status(tid);
  return {static_cast<pid_t>(status.number("\nTgid:", 10).value_or(tid)),
          static_cast<pid_t>(status.number("\nPPid:", 10).value_or(0))};
}

bool Tracee::would_die_of(int signal) const {
  constexpr auto kHarmless =
      std::to_array({SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH});
  if (std::count(kHarmless.begin(), kHarmless.end(), signal) > 0) return false;
  const ThreadStatus status(tid());
  const auto lacks_it = [&](const char* label) {
    return (status.number(label, 16).value_or(UINT64_MAX) >> (signal - 1) & 1) == 0;
  };
  return lacks_it("\nSigIgn:") && lacks_it("\nSigCgt:");
}

size_t Tracee::read_into(uint64_t address, void* into, size_t size_bytes) const {
  const iovec local{into, size_bytes};
  // NOLINTNEXTLINE(performance-no-int-to-ptr): an address in another process
  const iovec remote{reinterpret_cast<void*>(address), size_bytes};
  return static_cast<size_t>(
      std::max<ssize_t>(::process_vm_readv(tid_, &local, 1, &remote, 1, 0), 0));
}

std::string Tracee::read_bytes(uint64_t address, uint64_t count) const {
  std::string bytes(count, '\0');
  bytes.resize(read_into(address, bytes.data(), bytes.size()));
  return bytes;
}

// In pieces that never cross a page, since the next page may not be mapped.
std::string Tracee::read_string(uint64_t address) const {
  std::array<char, 256> piece{};
  std::string text;
  while (text.size() < PATH_MAX) {
    const uint64_t at = address + text.size();
    const std::string_view read(piece.data(),
                                read_into(at, piece.data(), piece.size() - at % piece.size()));
    const size_t end = read.find('\0');
    text += read.substr(0, end);
    if (read.empty() || end != std::string_view::npos) break;
  }
  return text;
}

std::string Tracee::descriptor_path(uint64_t fd) const {
  const auto number = static_cast<int>(fd);
  return number == AT_FDCWD ? fmt::format("/proc/{}/cwd", tid_)
                            : fmt::format("/proc/{}/fd/{}", tid_, number);
}

std::string Tracee::descriptor_target(uint64_t fd) const {
  std::error_code gone;
  return std::filesystem::read_symlink(descriptor_path(fd), gone);
}

std::string Tracee::argument_path(uint64_t directory_fd, uint64_t address) const {
  std::string path = read_string(address);
  if (path.empty()) return descriptor_path(directory_fd);
  // These mean something else in every process.
  if (path == "/dev/stdout") return descriptor_path(STDOUT_FILENO);
  if (path == "/dev/stderr") return descriptor_path(STDERR_FILENO);
  if (path.starts_with("/dev/fd/")) path.replace(0, std::string_view("/dev").size(), "/proc/self");
  for (const std::string_view own : {"/proc/self/", "/proc/thread-self/"}) {
    if (path.starts_with(own)) return fmt::format("/proc/{}/{}", tid_, path.substr(own.size()));
  }
  return path.starts_with('/') ? path : join_path(descriptor_path(directory_fd), path);
}

bool has_size_limit(pid_t process) {
  rlimit limit{};
  return ::prlimit(process, RLIMIT_FSIZE, nullptr, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY;
}

Tracee::OpenFile Tracee::OpenFile::of(const Descriptor& file) {
  return {static_cast<uint64_t>(std::max<off_t>(::lseek(file.get(), 0, SEEK_CUR), 0)),
          static_cast<uint64_t>(::fcntl(file.get(), F_GETFL))};
}

Tracee::OpenFile Tracee::open_file(uint64_t fd) const {
  const Descriptor info = open_about(tid_, fmt::format("fdinfo/{}", static_cast<int>(fd)));
  std::array<char, 128> text{};
  if (::read(info.get(), text.data(), text.size() - 1) <= 0) return {};
  // "pos:\t123\nflags:\t0100002\n"
  char* rest = nullptr;
  const uint64_t position = std::strtoull(text.data() + sizeof "pos", &rest, 10);
  return {position, std::strtoull(rest + sizeof "\nflags", nullptr, 8)};
}

#if defined(__x86_64__)

bool Tracee::can_change_calls() { return true; }
void Tracee::skip_call() const {
  change_registers(tid_, [](user_regs_struct& r) { r.orig_rax = ~0ULL; });
}
void Tracee::answer_call(int64_t result) const {
  change_registers(tid_, [&](user_regs_struct& r) {
    r.orig_rax = ~0ULL;
    r.rax = static_cast<uint64_t>(result);
  });
}
void Tracee::set_count(uint64_t size_bytes) const {
  change_registers(tid_, [&](user_regs_struct& r) { r.rdx = size_bytes; });
}
void Tracee::set_result(int64_t result) const {
  change_registers(tid_, [&](user_regs_struct& r) { r.rax = static_cast<uint64_t>(result); });
}

#elif defined(__aarch64__)

bool Tracee::can_change_calls() { return true; }
void Tracee::skip_call() const {
  int number = -1;
  iovec set{&number, sizeof number};
  ::ptrace(PTRACE_SETREGSET, tid_, NT_ARM_SYSTEM_CALL, &set);
}
void Tracee::answer_call(int64_t result) const {
  skip_call();
  set_result(result);
}
void Tracee::set_count(uint64_t size_bytes) const {
  change_registers(tid_, [&](user_regs_struct& r) { r.regs[2] = size_bytes; });
}
void Tracee::set_result(int64_t result) const {
  change_registers(tid_, [&](user_regs_struct& r) { r.regs[0] = static_cast<uint64_t>(result); });
}

#else

bool Tracee::can_change_calls() { return false; }
void Tracee::skip_call() const { abort_on_bug("calls are changed only where that is possible"); }
void Tracee::answer_call(int64_t /*result*/) const { skip_call(); }
void Tracee::set_count(uint64_t /*size_bytes*/) const { skip_call(); }
void Tracee::set_result(int64_t /*result*/) const { skip_call(); }

#endif

bool has_any_flag(int fd, int flags) {
  int own = 0;
  return ::ioctl(fd, FS_IOC_GETFLAGS, &own) == 0 && (own & flags) != 0;
}

Descriptor open_to_read_back(const std::string& path, const std::string& name) {
  Descriptor file = open_despite_mode(path);
  if (file.get() < 0) {
    const char* cause = std::strerror(errno);
    fail(Error::Kind::unjudged, "the recorder cannot read back {}: {}", printable(name), cause);
  }
  return file;
}

Descriptor BorrowedFiles::borrow(const Tracee& tracee, uint64_t fd) {
  auto thread = threads_.find(tracee.tid());
  if (thread == threads_.end()) {
    if (threads_.size() == kMaxOpen) threads_.clear();
    thread = threads_.emplace(tracee.tid(), open_thread(tracee)).first;
  }
  return thread->second.get() < 0 ? Descriptor()
                                  : copy_descriptor(thread->second, static_cast<int>(fd));
}

int BorrowedFiles::reader_of(const FileId& file, const std::string& path, const std::string& name) {
  auto reader = readers_.find(file);
  if (reader == readers_.end()) {
    if (readers_.size() == kMaxOpen) readers_.clear();
    reader = readers_.emplace(file, open_to_read_back(path, name)).first;
    ::posix_fadvise(reader->second.get(), 0, 0, POSIX_FADV_RANDOM);
  }
  return reader->second.get();
}

}  // namespace recount::faults
