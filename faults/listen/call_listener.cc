#include "faults/listen/call_listener.h"

#include <linux/seccomp.h>
#include <poll.h>
#include <seccomp.h>
#include <sys/ioctl.h>

#include <algorithm>

#include "base/error.h"

namespace recount::faults {

// The parent first tries whether it could take a descriptor at all, since a filter is for good. A
// kernel that allows that has all else that a listener needs.
bool CallListener::submit_to_parent(Filter::Purpose purpose, Channel& parent) {
  parent.send(encode(parent.fd()));
  if (parent.receive_patiently().value_or("").empty()) return true;
  Descriptor listener;
  try {
    listener = Filter::compiled(purpose).install_with_listener();
  } catch (const Error&) {
    // libseccomp refuses what the kernel lacks.
  }
  parent.send(encode(listener.get()));
  return !parent.receive_patiently().value_or("").empty() || listener.get() < 0;
}

std::optional<CallListener> CallListener::of(pid_t child, Channel& channel) {
  const auto take_offered = [&] {
    const std::optional<std::string> offer = channel.receive_patiently();
    Descriptor taken =
        offer ? copy_descriptor(watch_process(child), decode<int>(*offer)) : Descriptor();
    channel.send(taken.get() < 0 ? "" : "taken");
    return taken;
  };
  if (take_offered().get() < 0) return std::nullopt;
  Descriptor listener = take_offered();
  if (listener.get() < 0) return std::nullopt;
  // Since Linux 6.6 the two sides can hand one core back and forth.
  constexpr unsigned long kSetFlags = SECCOMP_IOW(4, uint64_t);
  constexpr uint64_t kSyncWakeUp = 1;
  ::ioctl(listener.get(), kSetFlags, kSyncWakeUp);
  return CallListener(std::move(listener));
}

std::optional<CallListener::Held> CallListener::next(int fd, Deadline deadline) const {
  std::array<pollfd, 2> polled{{{fd_.get(), POLLIN, 0}, {fd, POLLIN, 0}}};
  for (;;) {
    const int64_t left_ms =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
    if (left_ms <= 0) return std::nullopt;
    if (::poll(polled.data(), polled.size(), deadline == kNever ? -1 : static_cast<int>(left_ms)) <
        0) {
      if (errno != EINTR) fail_io("wait for", "a system call");
      continue;
    }
    if (polled[1].revents != 0) return std::nullopt;
    if ((polled[0].revents & POLLHUP) != 0) polled[0].fd = -1;  // all of the processes are gone
    seccomp_notif heard{};
    if ((polled[0].revents & POLLIN) == 0 ||
        ::ioctl(fd_.get(), SECCOMP_IOCTL_NOTIF_RECV, &heard) != 0)
      continue;
    const auto tid = static_cast<pid_t>(heard.pid);
    Held held{heard.id,
              {tid, tid},
              heard.data.arch == seccomp_arch_native() ? rule_with_number(heard.data.nr) : nullptr};
    std::copy_n(std::begin(heard.data.args), held.call.arguments.size(),
                held.call.arguments.begin());
    return held;
  }
}

// These fail only if the caller has been killed or interrupted meanwhile.
void CallListener::let_through(const Held& held) const {
  const seccomp_notif_resp answer{.id = held.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  ::ioctl(fd_.get(), SECCOMP_IOCTL_NOTIF_SEND, &answer);
}

void CallListener::report_success(const Held& held) const {
  const seccomp_notif_resp answer{.id = held.id};
  ::ioctl(fd_.get(), SECCOMP_IOCTL_NOTIF_SEND, &answer);
}

}  // namespace recount::faults
