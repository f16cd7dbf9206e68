#include "torture/harness/recording.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {

std::string Recording::describe_failure() const {
  const std::string& path = failed_call.value().path;
  return fmt::format("{} of {}", failure, path.empty() ? "." : printable(path));
}

void Recording::take_calls(faults::Trace& trace, const std::vector<size_t>& moments_before) {
  for (faults::FailableCall& call : trace.calls) {
    if (call.position >= moments_before.size()) break;
    call.position = moments_before[call.position];
    calls.push_back(std::move(call));
  }
  if (!trace.failed_call || trace.failed_call->position >= moments_before.size()) return;
  failed_call = std::move(trace.failed_call);
  failed_call->position = moments_before[failed_call->position];
  failure = trace.injected;
}

ProcessRecord record_process(const faults::Disk& disk, const faults::RecordOptions& options,
                             const std::function<void()>& body) {
  faults::Trace trace = faults::record(disk, options, body);
  if (interrupted()) throw Interrupted();
  return check_trace(disk, options, std::move(trace));
}

ProcessRecord check_trace(const faults::Disk& disk, const faults::RecordOptions& options,
                          faults::Trace trace) {
  ProcessRecord record{.trace = std::move(trace)};
  faults::Disk after = disk;
  for (const faults::Operation& operation : record.trace.operations) after.apply(operation);
  record.files = after.current();
  try {
    check_complete(after, options);
    const auto is_mapped = [](const faults::Operation& each) {
      return each.way == faults::Operation::Way::mapped;
    };
    if (!options.mapping_obstacle.empty() &&
        std::any_of(record.trace.operations.begin(), record.trace.operations.end(), is_mapped))
      throw Error(Error::Kind::unjudged, options.mapping_obstacle);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::unjudged) throw;
    record.incomplete = error;
  }
  return record;
}

std::string quoted_output(const faults::Operation& output) {
  return fmt::format("\"{}\"{}", printable(abridged(trim(output.data.str()), 60)),
                     output.is_error_output ? " to its standard error" : "");
}

}  // namespace recount::torture
