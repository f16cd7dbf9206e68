#include "torture/harness/recording.h"

namespace recount::torture {

ProcessRecord record_process(const faults::Disk& disk, const faults::RecordOptions& options,
                             const std::function<void()>& body) {
  ProcessRecord record{.trace = faults::record(disk, options, body)};
  if (interrupted()) throw Interrupted();
  faults::Disk after = disk;
  for (const faults::Operation& operation : record.trace.operations) after.apply(operation);
  record.files = after.current();
  try {
    check_complete(after, options, record.trace);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::unjudged) throw;
    record.incomplete = error;
  }
  return record;
}

}  // namespace recount::torture
