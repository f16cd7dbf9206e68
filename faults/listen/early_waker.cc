#include "faults/listen/early_waker.h"

#include <map>

namespace recount::faults {
namespace {

constexpr std::chrono::milliseconds kFirstSleep(2);
// One of a second or more is the pace of some work in the background, and holds nobody up.
constexpr std::chrono::milliseconds kShortestPoll(50);
constexpr std::chrono::milliseconds kLongestPoll(500);

// Nothing unless it looks like a poll.
std::optional<Clock::duration> poll_interval(const CallListener::Held& held) {
  const SyscallRule* rule = held.rule;
  if (rule == nullptr ||
      (rule->flags != SyscallRule::kNone && held.call.arguments.at(rule->flags) != 0))
    return std::nullopt;
  const std::optional<timespec> asked =
      held.caller.read<timespec>(held.call.arguments.at(rule->offset));
  if (!asked || asked->tv_sec != 0) return std::nullopt;
  const std::chrono::nanoseconds time(asked->tv_nsec);
  return time >= kShortestPoll && time <= kLongestPoll ? std::optional(time) : std::nullopt;
}

}  // namespace

EarlyWaker::EarlyWaker(CallListener listener)
    : listener_(std::move(listener)), thread_([this] { serve(); }) {}

EarlyWaker::~EarlyWaker() {
  stop_.first.send("");
  thread_.join();
}

void EarlyWaker::serve() const {
  std::map<pid_t, Clock::duration> next_sleeps;
  std::multimap<Deadline, CallListener::Held> sleepers;
  for (;;) {
    const Deadline first = sleepers.empty() ? kNever : sleepers.begin()->first;
    const std::optional<CallListener::Held> held = listener_.next(stop_.second.fd(), first);
    if (!held) {
      if (Clock::now() < first) return;
      listener_.report_success(sleepers.extract(sleepers.begin()).mapped());
      continue;
    }
    Clock::duration& allowed =
        next_sleeps.try_emplace(held->caller.tid(), kFirstSleep).first->second;
    if (poll_interval(*held) > allowed) {
      sleepers.emplace(Clock::now() + std::exchange(allowed, 2 * allowed), *held);
    } else {
      listener_.let_through(*held);
    }
  }
}

}  // namespace recount::faults
