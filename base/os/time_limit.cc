#include "base/os/time_limit.h"

#include <algorithm>

namespace recount {
namespace {

thread_local Clock::duration time_waited{};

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

}  // namespace recount
