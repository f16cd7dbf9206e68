// A deadline is a time of day, and suits a budget. It does not suit the question whether something
// has hung: a job that is suspended, or a virtual machine that stalls, passes any deadline through
// no fault of what it was waiting for. So a timeout counts only the waiting that this thread has
// really done.

#pragma once

#include <chrono>
#include <optional>

namespace recount {

using Clock = std::chrono::steady_clock;
using Deadline = Clock::time_point;
constexpr Deadline kNever = Deadline::max();

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// A deadline, a timeout, or the earlier of the two. It belongs to the thread that has made it.
class TimeLimit {
 public:
  // NOLINTNEXTLINE(google-explicit-constructor): a deadline is a time limit
  constexpr TimeLimit(Deadline deadline = kNever) : deadline_(deadline) {}
  static TimeLimit timeout(Clock::duration patience);
  TimeLimit but_by(Deadline deadline) const;

  Clock::duration left() const;  // negative once it has passed
  bool has_passed() const { return left() <= Clock::duration::zero(); }

  // For whatever waits, in short steps. What a step took beyond its plan was a pause.
  static void count_wait(Clock::duration planned, Clock::duration taken);

 private:
  Deadline deadline_;
  std::optional<Clock::duration> most_waited_;  // by this thread, since it began
};

}  // namespace recount
