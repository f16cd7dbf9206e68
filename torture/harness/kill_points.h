#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "engine/options.h"
#include "faults/points/points.h"
#include "torture/workload/plan.h"

namespace recount::torture {

// The point of that name; an input error if there is none, or these options never pass it.
const faults::PointInfo& find_point(const std::string& name, const engine::Options& options);

// Arms fault points in this process, which must be one that is meant to die.
class KillPoints {
 public:
  // `last_words` runs once, just before the SIGKILL.
  explicit KillPoints(std::function<void(const KillPoint&)> last_words)
      : last_words_(std::move(last_words)) {}

  void add(const KillPoint& kill_point);  // its hits count from now

  // Makes threads give way at points, so that rare interleavings become common.
  void shake_threads();

 private:
  bool hit(faults::Point point);

  std::function<void(const KillPoint&)> last_words_;
  std::mutex mutex_;
  std::map<faults::Point, std::vector<KillPoint>> waiting_;
  bool shakes_ = false;
  uint64_t passes_ = 0;
};

}  // namespace recount::torture
