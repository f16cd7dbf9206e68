#include "faults/tracee/syscalls.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/fs.h>
#include <linux/seccomp.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "base/error.h"
#include "base/file.h"

namespace recount::faults {
namespace {

using enum SyscallRule::Action;
using Action = SyscallRule::Action;
using Purpose = Filter::Purpose;
constexpr int8_t kNone = SyscallRule::kNone;

constexpr SyscallRule::Place fd(int8_t argument) { return {argument, kNone}; }
constexpr SyscallRule::Place path(int8_t argument) { return {kNone, argument}; }
constexpr SyscallRule::Place at(int8_t argument) {
  return {argument, static_cast<int8_t>(argument + 1)};
}

// libseccomp finds each by name, and leaves out those that an architecture does not have.
// clang-format off
constexpr auto kRules = std::to_array<SyscallRule>({
  {.name = "open", .action = open, .first = path(0), .flags = 1},
  {.name = "openat", .action = open, .first = at(0), .flags = 2},
  {.name = "openat2", .action = open, .first = at(0), .flags = 2, .indirect = true},
  {.name = "creat", .action = open, .first = path(0)},
  {.name = "mkdir", .action = make, .first = path(0)},
  {.name = "mkdirat", .action = make, .first = at(0)},
  {.name = "mknod", .action = make, .first = path(0)},
  {.name = "mknodat", .action = make, .first = at(0)},
  {.name = "symlink", .action = make, .first = path(1)},
  {.name = "symlinkat", .action = make, .first = at(1)},
  {.name = "link", .action = link, .first = path(1), .second = path(0)},
  {.name = "linkat", .action = link, .first = at(2), .second = at(0)},
  {.name = "unlink", .action = unlink, .first = path(0)},
  {.name = "unlinkat", .action = unlink, .first = at(0)},
  {.name = "rmdir", .action = unlink, .first = path(0)},
  {.name = "rename", .action = rename, .first = path(0), .second = path(1)},
  {.name = "renameat", .action = rename, .first = at(0), .second = at(2)},
  {.name = "renameat2", .action = rename, .first = at(0), .second = at(2), .flags = 4},
  {.name = "write", .action = write, .first = fd(0), .counted = true},
  {.name = "writev", .action = write, .first = fd(0)},
  {.name = "pwrite64", .action = write, .first = fd(0), .offset = 3, .counted = true},
  {.name = "pwritev", .action = write, .first = fd(0), .offset = 3},
  {.name = "pwritev2", .action = write, .first = fd(0), .offset = 3, .flags = 5},
  {.name = "sendfile", .action = write, .first = fd(0)},
  {.name = "copy_file_range", .action = write, .first = fd(2), .offset = 3, .indirect = true, .may_clone = true},
  {.name = "splice", .action = write, .first = fd(2), .second = fd(0), .offset = 3, .indirect = true},
  {.name = "truncate", .action = truncate, .first = path(0)},
  {.name = "ftruncate", .action = truncate, .first = fd(0)},
  {.name = "fallocate", .action = allocate, .first = fd(0), .offset = 2, .flags = 1},
  {.name = "ioctl", .action = reflink, .first = fd(0)},
  {.name = "chmod", .action = attributes, .first = path(0)},
  {.name = "fchmod", .action = attributes, .first = fd(0)},
  {.name = "fchmodat", .action = attributes, .first = at(0)},
  {.name = "fchmodat2", .action = attributes, .first = at(0), .flags = 3, .number = 452},
  {.name = "chown", .action = attributes, .first = path(0)},
  {.name = "lchown", .action = attributes, .first = path(0), .stops_at_link = true},
  {.name = "fchown", .action = attributes, .first = fd(0)},
  {.name = "fchownat", .action = attributes, .first = at(0), .flags = 4},
  {.name = "utime", .action = attributes, .first = path(0), .sets_time = true},
  {.name = "utimes", .action = attributes, .first = path(0), .sets_time = true},
  {.name = "futimesat", .action = attributes, .first = at(0), .sets_time = true},
  {.name = "utimensat", .action = attributes, .first = at(0), .flags = 3, .sets_time = true},
  // An access list sets the mode too.
  {.name = "setxattr", .action = attributes, .first = path(0)},
  {.name = "lsetxattr", .action = attributes, .first = path(0), .stops_at_link = true},
  {.name = "fsetxattr", .action = attributes, .first = fd(0)},
  {.name = "setxattrat", .action = attributes, .first = at(0), .flags = 2, .number = 463},
  {.name = "fsync", .action = sync, .first = fd(0)},
  {.name = "fdatasync", .action = sync, .first = fd(0), .data_only = true},
  {.name = "sync", .action = sync_all},
  {.name = "syncfs", .action = sync_all, .first = fd(0)},
  {.name = "mmap", .action = map, .flags = 3},
  {.name = "munmap", .action = unmap},
  {.name = "mremap", .action = remap, .flags = 3},
  {.name = "remap_file_pages", .action = rearrange},
  {.name = "mprotect", .action = protect, .flags = 2},
  {.name = "pkey_mprotect", .action = protect, .flags = 2},
  {.name = "madvise", .action = advise, .flags = 2},
  {.name = "msync", .action = sync_mapping, .flags = 2},
  {.name = "io_submit", .action = aio_submit},
  {.name = "io_destroy", .action = aio_destroy},
  {.name = "io_uring_setup", .action = uring_setup},
  {.name = "io_uring_enter", .action = uring_enter},
  {.name = "io_uring_register", .action = uring_register},
  {.name = "execve", .action = execute, .first = path(0)},
  {.name = "execveat", .action = execute, .first = at(0)},
  {.name = "stat", .action = look_up, .first = path(0)},
  {.name = "lstat", .action = look_up, .first = path(0)},
  {.name = "newfstatat", .action = look_up, .first = at(0)},
  {.name = "statx", .action = look_up, .first = at(0)},
  {.name = "access", .action = look_up, .first = path(0)},
  {.name = "faccessat", .action = look_up, .first = at(0)},
  {.name = "faccessat2", .action = look_up, .first = at(0)},
  {.name = "readlink", .action = look_up, .first = path(0)},
  {.name = "readlinkat", .action = look_up, .first = at(0)},
  {.name = "fstat", .action = look_up, .first = fd(0)},
  {.name = "getdents64", .action = look_up, .first = fd(0)},
  {.name = "read", .action = Action::read, .first = fd(0)},
  {.name = "readv", .action = Action::read, .first = fd(0), .indirect = true},
  {.name = "pread64", .action = Action::read, .first = fd(0), .offset = 3},
  {.name = "preadv", .action = Action::read, .first = fd(0), .offset = 3, .indirect = true},
  {.name = "preadv2", .action = Action::read, .first = fd(0), .offset = 3, .indirect = true},
  {.name = "close", .action = Action::close, .first = fd(0)},
  {.name = "nanosleep", .action = Action::sleep, .offset = 0},
  {.name = "clock_nanosleep", .action = Action::sleep, .offset = 2, .flags = 1},
  {.name = "kill", .action = die},
  {.name = "tkill", .action = die, .flags = 1},
  {.name = "tgkill", .action = die, .flags = 2},
  {.name = "pidfd_send_signal", .action = die, .flags = 1},
  {.name = "exit_group", .action = die},
  {.name = "system call", .action = unknown, .number = 473},
});
// clang-format on

// The last rule stands for every later number up to this. The next ones are those of x32.
constexpr int kLastNewCall = 511;

// File systems take requests of these types: ext4 and the common layer, XFS, btrfs and F2FS.
constexpr auto kFileSystemIoctls = std::to_array<uint64_t>({'f', 'X', 0x94, 0xf5});
constexpr SyscallRule kUnknownIoctl{.name = "ioctl", .action = unknown, .first = fd(0)};

// These take an argument, and still leave the contents, the names and what is durable alone.
bool is_harmless_ioctl(uint32_t request) {
  constexpr auto kHarmless = std::to_array<std::pair<uint32_t, uint32_t>>({
      {'f', 2},    // FS_IOC_SETFLAGS; the flags are read at each write
      {'f', 11},   // FS_IOC_FIEMAP
      {'f', 21},   // FS_IOC_GET_ENCRYPTION_POLICY
      {'f', 22},   // FS_IOC_GET_ENCRYPTION_POLICY_EX
      {'f', 26},   // FS_IOC_GET_ENCRYPTION_KEY_STATUS
      {'f', 134},  // FS_IOC_MEASURE_VERITY
      {'X', 32},   // FS_IOC_FSSETXATTR
      {'X', 59},   // FS_IOC_GETFSMAP
      {'X', 121},  // FITRIM
      {0x94, 54},  // FIDEDUPERANGE
  });
  const std::pair<uint32_t, uint32_t> name(_IOC_TYPE(request), _IOC_NR(request));
  return _IOC_DIR(request) == _IOC_READ || std::count(kHarmless.begin(), kHarmless.end(), name) > 0;
}

constexpr uint64_t kInt = 0xffffffff;

std::vector<scmp_arg_cmp> conditions_of_ioctl(Purpose purpose) {
  if (purpose == Purpose::watching)
    return {{1, SCMP_CMP_MASKED_EQ, kInt, FICLONE}, {1, SCMP_CMP_MASKED_EQ, kInt, FICLONERANGE}};
  std::vector<scmp_arg_cmp> conditions;
  conditions.reserve(kFileSystemIoctls.size());
  for (const uint64_t type : kFileSystemIoctls)
    conditions.push_back(
        {1, SCMP_CMP_MASKED_EQ, _IOC_TYPEMASK << _IOC_TYPESHIFT, type << _IOC_TYPESHIFT});
  return conditions;
}

// The call matters if any one of these holds; always, if there are none.
std::vector<scmp_arg_cmp> conditions_of(const SyscallRule& rule, Purpose purpose) {
  const auto has_bits = [&](uint64_t mask, uint64_t bits) {
    return scmp_arg_cmp{static_cast<unsigned>(rule.flags), SCMP_CMP_MASKED_EQ, mask, bits};
  };
  if (rule.action == open && rule.flags != kNone && !rule.indirect &&
      purpose != Purpose::listing_lookups && purpose != Purpose::failing_reads) {
    return {has_bits(O_CREAT, O_CREAT), has_bits(O_TRUNC, O_TRUNC), has_bits(O_TMPFILE, O_TMPFILE)};
  }
  constexpr uint64_t kDropLockedPages = 24;  // MADV_DONTNEED_LOCKED, which older headers lack
  switch (rule.action) {
    case map:
      if (purpose == Purpose::watching) return {has_bits(MAP_SHARED | MAP_ANONYMOUS, MAP_SHARED)};
      return {has_bits(MAP_SHARED | MAP_ANONYMOUS, MAP_SHARED), has_bits(MAP_FIXED, MAP_FIXED)};
    case protect: return {has_bits(PROT_WRITE, PROT_WRITE)};
    case sync_mapping: return {has_bits(MS_SYNC, MS_SYNC)};
    case advise:  // those that take pages out of the page table
      return {has_bits(kInt, MADV_DONTNEED), has_bits(kInt, kDropLockedPages),
              has_bits(kInt, MADV_PAGEOUT), has_bits(kInt, MADV_REMOVE)};
    case reflink: return conditions_of_ioctl(purpose);
    case die:  // any other signal stops its receiver
      if (rule.flags == kNone) return {};
      return {has_bits(kInt, SIGKILL)};
    default: return {};
  }
}

bool serves(const SyscallRule& rule, Purpose purpose) {
  if (rule.action == Action::sleep || purpose == Purpose::waking)
    return rule.action == Action::sleep && purpose == Purpose::waking;
  if (rule.action == Action::read || rule.action == Action::close ||
      (rule.action == look_up && rule.first.path == kNone) || purpose == Purpose::failing_reads)
    return purpose == Purpose::failing_reads;
  if (purpose != Purpose::watching)
    return rule.action != look_up || purpose == Purpose::listing_lookups;
  constexpr std::array kOfContents{Action::write, Action::truncate, allocate,   reflink,
                                   map,           protect,          aio_submit, uring_setup};
  return std::count(kOfContents.begin(), kOfContents.end(), rule.action) > 0;
}

// Negative if this architecture lacks the call.
int number_of(const SyscallRule& rule) {
  return rule.number != kNone ? rule.number : seccomp_syscall_resolve_name(rule.name);
}

void check(int status) {
  if (status < 0) fail_io("install", "the seccomp filter", -status);
}

}  // namespace

const SyscallRule* rule_of_call(uint32_t index, std::span<const uint64_t> arguments) {
  if (index >= kRules.size()) return nullptr;
  const auto request = static_cast<uint32_t>(arguments[1]);
  if (kRules[index].action != reflink || request == FICLONE || request == FICLONERANGE)
    return &kRules[index];
  return is_harmless_ioctl(request) ? nullptr : &kUnknownIoctl;
}

const SyscallRule* rule_with_number(int number) {
  static const std::map<int, const SyscallRule*> rules = [] {
    std::map<int, const SyscallRule*> all;
    for (const SyscallRule& rule : kRules) all[number_of(rule)] = &rule;
    return all;
  }();
  const auto found = rules.find(number);
  return found == rules.end() ? nullptr : found->second;
}

const Filter& Filter::compiled(Purpose purpose) {
  static std::mutex mutex;
  static std::map<Purpose, Filter> filters;
  const std::lock_guard lock(mutex);
  const auto found = filters.find(purpose);
  return (found != filters.end() ? found : filters.emplace(purpose, Filter(purpose)).first)->second;
}

Filter::Filter(Purpose purpose) {
  const std::unique_ptr<void, void (*)(void*)> filter(seccomp_init(SCMP_ACT_ALLOW),
                                                      seccomp_release);
  check(filter ? 0 : -ENOMEM);
  const auto stop = [&](uint32_t index) {
    const bool is_heard = purpose == Purpose::watching || purpose == Purpose::waking;
    return is_heard ? SCMP_ACT_NOTIFY : SCMP_ACT_TRACE(index);
  };
  check(seccomp_attr_set(filter.get(), SCMP_FLTATR_ACT_BADARCH, stop(kForeignCall)));
  for (uint32_t index = 0; index < kRules.size(); ++index) {
    const int number = number_of(kRules[index]);
    if (number < 0 || !serves(kRules[index], purpose)) continue;
    const std::vector<scmp_arg_cmp> conditions = conditions_of(kRules[index], purpose);
    if (conditions.empty()) check(seccomp_rule_add(filter.get(), stop(index), number, 0));
    for (const scmp_arg_cmp& condition : conditions)
      check(seccomp_rule_add_array(filter.get(), stop(index), number, 1, &condition));
    for (int later = number + 1; kRules[index].action == unknown && later <= kLastNewCall; ++later)
      check(seccomp_rule_add(filter.get(), stop(index), later, 0));
  }
  const Descriptor memory(::memfd_create("filter", MFD_CLOEXEC));
  check(memory.get() < 0 ? -errno : seccomp_export_bpf(filter.get(), memory.get()));
  program_ = read_file(path_to(memory));
}

long Filter::load(unsigned long flags) const {
  std::vector<sock_filter> instructions(program_.size() / sizeof(sock_filter));
  std::memcpy(instructions.data(), program_.data(), program_.size());
  const sock_fprog program{static_cast<uint16_t>(instructions.size()), instructions.data()};
  // This is what lets a process without privileges have a filter.
  if (::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) return -1;
  return ::syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
}

void Filter::install() const {
  if (load(0) != 0) check(-errno);
}

Descriptor Filter::install_with_listener() const {
  return Descriptor(static_cast<int>(load(SECCOMP_FILTER_FLAG_NEW_LISTENER)));
}

}  // namespace recount::faults
