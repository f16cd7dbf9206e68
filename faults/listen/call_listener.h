// Hears of the system calls that a seccomp filter holds up, in processes that are not traced. That
// costs far less than tracing, but gives only a call's arguments, and never its result.

#pragma once

#include <optional>

#include "base/os/process.h"
#include "faults/tracee/syscalls.h"
#include "faults/tracee/tracee.h"

namespace recount::faults {

class CallListener {
 public:
  // In a child: from now on its calls, and those of its descendants, wait for the parent. False if
  // the filter is there and the parent cannot listen, which leaves the child of no use.
  static bool submit_to_parent(Filter::Purpose purpose, Channel& parent);
  // In that parent. Nothing if this kernel or container does not allow it.
  static std::optional<CallListener> of(pid_t child, Channel& channel);

  struct Held {
    uint64_t id;
    Tracee caller;
    const SyscallRule* rule;  // null for the call of another architecture
    Tracee::Syscall call;
  };
  // Nothing once `fd` can be read, or at the deadline.
  std::optional<Held> next(int fd, Deadline deadline = kNever) const;
  void let_through(const Held& held) const;
  void report_success(const Held& held) const;  // in place of the call

 private:
  explicit CallListener(Descriptor fd) : fd_(std::move(fd)) {}

  Descriptor fd_;
};

}  // namespace recount::faults
