// Both parts keep their state for each thread: the time that it has waited, and what it is doing.

#include "base/os/waiting.h"

#include <algorithm>
#include <utility>

#include <unistd.h>

#include "base/error.h"

namespace recount {
namespace {

thread_local Clock::duration time_waited{};

constexpr std::chrono::milliseconds kBetweenShowings(250);

Activity::Display shown_on = nullptr;
thread_local Activity* innermost = nullptr;

}  // namespace

TimeLimit TimeLimit::timeout(Clock::duration patience) {
  TimeLimit limit;
  limit.most_waited_ = time_waited + patience;
  return limit;
}

TimeLimit TimeLimit::but_by(Deadline deadline) const {
  TimeLimit limit = *this;
  limit.deadline_ = std::min(deadline_, deadline);
  return limit;
}

Clock::duration TimeLimit::left() const {
  const Clock::duration until_deadline = deadline_ - Clock::now();
  return most_waited_ ? std::min(until_deadline, *most_waited_ - time_waited) : until_deadline;
}

void TimeLimit::count_wait(Clock::duration planned, Clock::duration taken) {
  time_waited += std::min(planned, taken);
}

void Activity::show_on(Display display) { shown_on = display; }

Activity::Activity(std::string what)
    : what_(std::move(what)),
      outer_(std::exchange(innermost, this)),
      process_(::getpid()),
      next_showing_(started_ + kBetweenShowings) {}

Activity::~Activity() {
  innermost = outer_;
  if (was_shown_) shown_on("", 0);
}

void Activity::tick(const std::function<std::string()>& detail) {
  Activity* const now = innermost;
  if (now == nullptr || shown_on == nullptr) return;
  if (detail) now->detail_ = detail();
  if (Clock::now() < now->next_showing_ || now->process_ != ::getpid()) return;
  now->next_showing_ = Clock::now() + kBetweenShowings;
  now->was_shown_ = true;
  const double seconds = seconds_since(now->started_);
  shown_on(fmt::format("{}: {}{}{:.0f} s", now->what_, now->detail_,
                       now->detail_.empty() ? "" : ", ", seconds),
           seconds);
}

}  // namespace recount
