#include "base/os/cores.h"

namespace recount {

// All of this is about speed alone, so a call that is refused is no error.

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

}  // namespace recount
