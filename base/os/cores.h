#pragma once

#include <sched.h>

#include <cstdint>

namespace recount {

uint64_t usable_cores();

// While one lives, this thread and what it starts stay on the core that it is on. Processes that
// only ever take turns are faster there than spread over idle cores.
class OneCore {
 public:
  OneCore();
  OneCore(const OneCore&) = delete;
  OneCore& operator=(const OneCore&) = delete;
  ~OneCore();

 private:
  cpu_set_t before_{};
  bool is_pinned_ = false;
};

// Lets a child run just where this thread may.
void share_cores_with(pid_t child);

}  // namespace recount
