#pragma once

#include <vector>

#include "torture/harness/harness.h"
#include "torture/workload/workload.h"

namespace recount::torture {

// A generation as its workload has it, with no crash added.
struct Generation {
  Timeline before;
  RecordingPtr recording;
  Outcome ending;
  mutable std::shared_ptr<const Timeline> begun;  // so that its timelines share their milestones

  Timeline at(size_t position) const;
};

// Runs the workload's next generation after `timeline`, judges how it ends, and moves the timeline
// past that. Nothing if the workload is done.
std::optional<Generation> run_generation(Harness& harness, Workload& workload, Timeline& timeline,
                                         const RunOptions& options);

// Serves positions of one generation. It is quick while they go forwards.
class GenerationCursor {
 public:
  const Timeline& at(const Generation& generation, size_t position);

 private:
  std::optional<Timeline> timeline_;
};

}  // namespace recount::torture
