#include "torture/search/generation.h"

namespace recount::torture {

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
