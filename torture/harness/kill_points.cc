#include "torture/harness/kill_points.h"

#include <thread>

#include "base/random.h"
#include "base/text.h"
#include "engine/policy.h"

namespace recount::torture {

const faults::PointInfo& find_point(const std::string& name, const engine::Options& options) {
  const faults::PointInfo& point = find_named("fault point", name, faults::all_points());
  if (!engine::applies(point, options)) {
    fail(Error::Kind::input,
         "the fault point '{}' is never passed under these options; see `recount list points`",
         name);
  }
  return point;
}

void KillPoints::add(const KillPoint& kill_point) {
  const faults::Point point =
      find_named("fault point", kill_point.point, faults::all_points()).point;
  std::unique_lock lock(mutex_);
  const bool is_armed = shakes_ || waiting_.contains(point);
  waiting_[point].push_back(kill_point);
  lock.unlock();
  if (!is_armed) faults::arm(point, [this, point] { return hit(point); });
}

void KillPoints::shake_threads() {
  shakes_ = true;
  for (const faults::PointInfo& info : faults::all_points()) {
    faults::arm(info.point, [this, point = info.point] { return hit(point); });
  }
}

bool KillPoints::hit(faults::Point point) {
  std::unique_lock lock(mutex_);
  if (const auto found = waiting_.find(point); found != waiting_.end()) {
    for (KillPoint& kill_point : found->second) {
      if (--kill_point.hit > 0) continue;
      last_words_(kill_point);
      // The lock is never given back, so no other thread passes a point after those words.
      lock.release();
      return true;
    }
  }
  const bool gives_way = shakes_ && Random(++passes_).one_in(4);
  lock.unlock();
  if (gives_way) std::this_thread::sleep_for(std::chrono::microseconds(20));
  return false;
}

}  // namespace recount::torture
