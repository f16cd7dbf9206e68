// Linux AIO. Requests are read at io_submit(), and completions from the ring that the kernel maps
// into the program, so it does not matter whether that calls io_getevents() or reads the ring.
//
// A buffered write is complete when io_submit() returns. Anything else counts as complete once the
// program has taken its completion, since until then it cannot rely on it.

#pragma once

#include <deque>

#include "faults/record/async/async_queue.h"

namespace recount::faults {

class Aio {
 public:
  using TakeStack = std::function<StackPtr()>;

  Aio(const Mirror& mirror, AsyncEffects& effects) : mirror_(mirror), effects_(effects) {}

  // Requests by their numbers in the queue.
  struct Batch {
    uint64_t first = 0;
    uint64_t count = 0;
  };
  // At the entry of io_submit().
  Batch submit(const Tracee& tracee, uint64_t context, uint64_t count, uint64_t blocks,
               const TakeStack& take_stack);
  // At its exit: the kernel has taken only the first `accepted`.
  void submitted(const Tracee& tracee, uint64_t context, const Batch& batch, uint64_t accepted);

  void poll(const Tracee& current);
  void destroy(const Tracee& tracee, uint64_t context);
  void lost(pid_t process);

 private:
  struct Completion {
    uint64_t ordinal;
    uint64_t tag;
    int64_t result;
  };
  struct Context {
    explicit Context(AsyncEffects& effects) : queue(effects) {}

    AsyncQueue queue;
    uint32_t tail = 0;
    uint64_t posted = 0;
    std::deque<Completion> untaken;
  };
  using Key = std::pair<pid_t, uint64_t>;  // a process, and the address of the ring

  static void poll(const Tracee& owner, uint64_t address, Context& context, bool takes_all);

  const Mirror& mirror_;
  AsyncEffects& effects_;
  std::map<Key, Context> contexts_;
};

}  // namespace recount::faults
