#include "torture/programs/failing_calls.h"

#include "torture/findings/sites.h"
#include "torture/programs/program_past.h"
#include "torture/search/orders.h"

namespace recount::torture {

std::vector<faults::Injection> failing_calls(const Generation& generation, uint64_t seed) {
  using Failure = faults::Injection::Failure;
  const auto& recording = as<ProgramRecording>(*generation.recording);
  const std::vector<faults::FailableCall>& calls = recording.calls;
  const Sites sites(generation.at(0));
  std::vector<faults::Injection> all;
  std::vector<uint64_t> groups;
  const auto add_each = [&](Failure failure, auto applies) {
    uint64_t syncs = 0;
    for (size_t i = 0; i < calls.size(); syncs += calls[i++].syncs ? 1 : 0) {
      const faults::FailableCall& call = calls[i];
      if (!applies(call)) continue;
      const size_t end = i + 1 < calls.size() ? calls[i + 1].position : recording.moments.size();
      const uint64_t effect =
          call.position < end ? sites.class_of(recording.operation_at(call.position)) : 0;
      // Syncs are counted apart, so that a thread's stray write does not move them.
      all.push_back({call.syncs ? syncs : i, call.syncs, failure});
      groups.push_back(checksum(call.name, effect + static_cast<uint64_t>(failure)));
    }
  };
  add_each(Failure::io_error, [](const auto& call) { return call.syncs; });
  add_each(Failure::no_space, [](const auto& call) { return call.needs_space; });
  add_each(Failure::short_write, [](const auto& call) { return call.can_be_short; });
  add_each(Failure::io_error, [](const auto& call) { return !call.syncs; });

  std::vector<faults::Injection> ordered;
  ordered.reserve(all.size());
  for (const size_t index : in_turns(groups, seed)) ordered.push_back(all[index]);
  return ordered;
}

}  // namespace recount::torture
