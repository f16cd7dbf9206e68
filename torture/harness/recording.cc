#include "torture/harness/recording.h"

#include <algorithm>

namespace recount::torture {

bool Recording::can_crash_at(size_t position) const {
  const auto* last = position == 0 ? nullptr : std::get_if<OperationPtr>(&moments[position - 1]);
  return last == nullptr || !(*last)->goes_on;
}

ProcessRecord record_process(const faults::Disk& disk, const faults::RecordOptions& options,
                             const std::function<void()>& body) {
  ProcessRecord record{.trace = faults::record(disk, options, body)};
  if (interrupted()) throw Interrupted();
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
