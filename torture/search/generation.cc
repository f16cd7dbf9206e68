#include "torture/search/generation.h"

namespace recount::torture {

std::optional<Generation> run_generation(Harness& harness, Workload& workload, Timeline& timeline,
                                         const RunOptions& options) {
  const std::optional<Plan> plan = workload.next(timeline.progress());
  if (!plan) return std::nullopt;
  Generation generation{timeline, harness.record(timeline, *plan, options)};
  timeline.begin(generation.recording);
  timeline.advance_to_end();
  generation.ending = harness.judge(timeline.past(), timeline.ending());
  timeline.end(generation.ending);
  return generation;
}

Timeline Generation::at(size_t position) const {
  if (!begun) {
    Timeline start = before;
    start.begin(recording);
    begun = std::make_shared<const Timeline>(std::move(start));
  }
  return begun->at(position);
}

const Timeline& GenerationCursor::at(const Generation& generation, size_t position) {
  if (!timeline_ || &timeline_->recording() != generation.recording.get())
    timeline_ = generation.at(position);
  timeline_->move_to(position);
  return *timeline_;
}

}  // namespace recount::torture
