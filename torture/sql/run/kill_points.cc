#include "torture/sql/run/kill_points.h"

#include <thread>

#include "base/random.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

void KillPoints::add(const KillPoint& kill_point) {
  const faults::Point point = find_point(kill_point.point).point;
  std::unique_lock lock(mutex_);
  const bool is_armed = all_are_armed_ || waiting_.contains(point);
  waiting_[point].push_back(kill_point);
  lock.unlock();
  if (!is_armed) faults::arm(point, [this, point] { return hit(point); });
}

void KillPoints::shake_threads() {
  shakes_ = true;
  arm_all();
}

void KillPoints::watch(std::function<void(std::string_view)> on_pass) {
  on_pass_ = std::move(on_pass);
  arm_all();
}

void KillPoints::arm_all() {
  if (std::exchange(all_are_armed_, true)) return;
  for (const faults::PointInfo& info : faults::all_points()) {
    faults::arm(info.point, [this, point = info.point] { return hit(point); });
  }
}

bool KillPoints::hit(faults::Point point) {
  std::unique_lock lock(mutex_);
  if (on_pass_) on_pass_(faults::info(point).name);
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
