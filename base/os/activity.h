// Tells the user about long work. Whatever waits or loops calls tick(), so no thread is needed.

#pragma once

#include <sys/types.h>

#include <functional>
#include <string>

#include "base/os/process.h"

namespace recount {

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
