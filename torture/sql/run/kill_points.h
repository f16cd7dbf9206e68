#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "faults/points/points.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

// Arms fault points in this process, which must be one that is meant to die.
class KillPoints {
 public:
  // `last_words` runs once, just before the SIGKILL.
  explicit KillPoints(std::function<void(const KillPoint&)> last_words)
      : last_words_(std::move(last_words)) {}

  void add(const KillPoint& kill_point);  // its hits count from now

  // These two come before any add().
  // Makes threads give way at points, so that rare interleavings become common.
  void shake_threads();
  void watch(std::function<void(std::string_view point)> on_pass);

 private:
  void arm_all();
  bool hit(faults::Point point);

  std::function<void(const KillPoint&)> last_words_;
  std::function<void(std::string_view)> on_pass_;
  std::mutex mutex_;
  std::map<faults::Point, std::vector<KillPoint>> waiting_;
  bool all_are_armed_ = false;
  bool shakes_ = false;
  uint64_t passes_ = 0;
};

}  // namespace recount::torture
