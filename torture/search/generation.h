#pragma once

#include <vector>

#include "torture/harness/timeline.h"

namespace recount::torture {

// A generation as its workload has it, with no crash added.
struct Generation {
  Timeline before;
  RecordingPtr recording;
  Outcome ending;
  mutable std::shared_ptr<const Timeline> begun;  // so that its timelines share their milestones

  Timeline at(size_t position) const;
};

// Serves positions of one generation. It is quick while they go forwards.
class GenerationCursor {
 public:
  const Timeline& at(const Generation& generation, size_t position);

 private:
  std::optional<Timeline> timeline_;
};

}  // namespace recount::torture
