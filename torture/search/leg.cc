#include "torture/search/leg.h"

namespace recount::torture {

std::optional<Leg> run_leg(Harness& harness, Workload& workload, Timeline& timeline,
                           const RunOptions& options) {
  const std::optional<Plan> plan = workload.next(timeline.progress());
  if (!plan) return std::nullopt;
  Leg leg{timeline, harness.record(timeline, *plan, options)};
  timeline.begin(leg.recording);
  timeline.advance_to_end();
  leg.ending = harness.judge(timeline.past(), timeline.ending());
  timeline.end(leg.ending);
  return leg;
}

Timeline Leg::at(size_t position) const {
  if (!begun) {
    Timeline start = before;
    start.begin(recording);
    begun = std::make_shared<const Timeline>(std::move(start));
  }
  return begun->at(position);
}

const Timeline& LegCursor::at(const Leg& leg, size_t position) {
  if (!timeline_ || &timeline_->recording() != leg.recording.get()) timeline_ = leg.at(position);
  timeline_->move_to(position);
  return *timeline_;
}

}  // namespace recount::torture
