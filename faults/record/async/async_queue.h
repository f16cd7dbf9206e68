// The requests of one AIO context or io_uring that are not yet complete, and when each may start.
//
// A request starts at its submission, unless it is linked to another or held back by a drain. Its
// end is known from a completion, which names it only by the program's own tag. Tags need not
// differ, so a completion goes to the oldest request that has its tag and could give its result.

#pragma once

#include <map>

#include "faults/record/async/async_effects.h"

namespace recount::faults {

class AsyncQueue {
 public:
  explicit AsyncQueue(AsyncEffects& effects) : effects_(effects) {}

  // The result is its number. Nothing starts until start_ready().
  uint64_t submit(AsyncRequest request);
  uint64_t next_number() const { return next_number_; }
  void start_ready();

  std::optional<uint64_t> match(uint64_t tag, int64_t result) const;
  const AsyncRequest* find(uint64_t number) const;
  // A negative result is minus an errno. `owner` is a thread of the program that asked.
  void complete(uint64_t number, int64_t result, const Tracee& owner);
  void succeed_all(const Tracee& owner);
  void abandon_all();  // their ends will never be known

  bool has_file_work() const { return file_work_ > 0; }

 private:
  bool may_start(uint64_t number) const;
  void finish(uint64_t number, int64_t result, const Tracee& owner);

  AsyncEffects& effects_;
  std::map<uint64_t, AsyncEffects::Work> requests_;
  std::set<std::pair<uint64_t, uint64_t>> by_tag_;  // with their numbers
  std::set<uint64_t> waiting_;
  std::set<uint64_t> drains_;
  uint64_t next_number_ = 0;
  uint64_t file_work_ = 0;
};

}  // namespace recount::faults
