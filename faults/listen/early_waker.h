// Wakes a server early from its first few long sleeps.
//
// A server that waits for its own threads often just sleeps, and looks again. MySQL does so for
// half a second of a recovery that takes one. To wake a thread early is the same, to a server, as
// to run its other threads slowly, so it allows nothing that a busy machine would not.
//
// Each such sleep of a thread may be twice as long as its last. So one that counts its tries before
// it gives up loses only a few of them.

#pragma once

#include <thread>

#include "faults/listen/call_listener.h"

namespace recount::faults {

class EarlyWaker {
 public:
  // The listener is for Filter::Purpose::waking. The server must end before this does.
  explicit EarlyWaker(CallListener listener);
  EarlyWaker(const EarlyWaker&) = delete;
  EarlyWaker& operator=(const EarlyWaker&) = delete;
  ~EarlyWaker();

 private:
  void serve() const;

  const CallListener listener_;
  std::pair<Channel, Channel> stop_ = Channel::make_pair();
  std::thread thread_;
};

}  // namespace recount::faults
