#include "base/os/activity.h"

#include <unistd.h>

#include "base/error.h"

namespace recount {
namespace {

constexpr std::chrono::milliseconds kBetweenShowings(250);

Activity::Display shown_on = nullptr;
thread_local Activity* innermost = nullptr;

}  // namespace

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
