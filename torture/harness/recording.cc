#include "torture/harness/recording.h"

#include <algorithm>

namespace recount::torture {

bool Recording::can_crash_at(size_t position) const {
  const auto* last = position == 0 ? nullptr : std::get_if<OperationPtr>(&moments[position - 1]);
  return last == nullptr || !(*last)->goes_on;
}

Recording Recording::of_program(ProcessRecord record, std::string directory) {
  if (record.incomplete) {
    throw IncompleteTrace(
        fmt::format("{}. If the file does not matter, pass --ignore", record.incomplete->what()));
  }
  faults::Trace& trace = record.trace;
  Recording recording{.ending = trace.exit.timed_out ? Ending::time_up : Ending::as_planned,
                      .exit = trace.exit,
                      .files = std::move(record.files),
                      .unobserved = std::move(trace.unobserved),
                      .own_directory = std::move(directory),
                      .outward_links = std::move(trace.outward_links),
                      .reach = std::move(trace.reach),
                      .deaths = std::move(trace.deaths),
                      .calls = std::move(trace.calls),
                      .failed_call = std::move(trace.failed_call),
                      .failure = std::move(trace.injected)};
  const auto all =
      std::make_shared<const std::vector<faults::Operation>>(std::move(trace.operations));
  for (const faults::Operation& operation : *all) {
    if (operation.kind == faults::Operation::Kind::output)
      (operation.is_error_output ? recording.error_output : recording.output) +=
          operation.data.str();
    recording.moments.emplace_back(OperationPtr(all, &operation));
  }
  return recording;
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

}  // namespace recount::torture
