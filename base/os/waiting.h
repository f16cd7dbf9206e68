// Long work: how long it may take, and what the user sees meanwhile.
//
// A deadline is a time of day, and suits a budget. It does not suit the question whether something
// has hung: a job that is suspended, or a virtual machine that stalls, passes any deadline through
// no fault of what it was waiting for. So a timeout counts only the waiting that this thread has
// really done.

#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include <sys/types.h>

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

// Tells the user about long work. Whatever waits or loops calls tick(), so no thread is needed.
// While one lives, it is what its thread is doing. Forked processes show nothing.
class Activity {
 public:
  // It gets empty text when an activity that it was told of is over.
  using Display = void (*)(const std::string& text, double seconds);
  static void show_on(Display display);

  explicit Activity(std::string what);
  Activity(const Activity&) = delete;
  Activity& operator=(const Activity&) = delete;
  ~Activity();

  // Shows the innermost, if that is due. `detail` is how far it has got.
  static void tick(const std::function<std::string()>& detail = {});

 private:
  const std::string what_;
  Activity* const outer_;
  const pid_t process_;
  const Clock::time_point started_ = Clock::now();
  Clock::time_point next_showing_;
  std::string detail_;
  bool was_shown_ = false;
};

}  // namespace recount
