#include "torture/programs/program_past.h"

namespace recount::torture {

ProgramRecording ProgramRecording::of(ProcessRecord record, std::string directory) {
  if (record.incomplete) {
    throw IncompleteTrace(
        fmt::format("{}. If the file does not matter, pass --ignore", record.incomplete->what()));
  }
  faults::Trace& trace = record.trace;
  ProgramRecording recording;
  recording.ending = trace.exit.timed_out ? Ending::time_up : Ending::as_planned;
  recording.exit = trace.exit;
  recording.files = std::move(record.files);
  recording.unobserved = std::move(trace.unobserved);
  recording.failed_call = std::move(trace.failed_call);
  recording.failure = std::move(trace.injected);
  recording.own_directory = std::move(directory);
  recording.outward_links = std::move(trace.outward_links);
  recording.reach = std::move(trace.reach);
  recording.deaths = std::move(trace.deaths);
  recording.calls = std::move(trace.calls);
  const auto all =
      std::make_shared<const std::vector<faults::Operation>>(std::move(trace.operations));
  for (const faults::Operation& operation : *all) {
    if (operation.kind == faults::Operation::Kind::output)
      (operation.is_error_output ? recording.error_output : recording.output) +=
          operation.data.str();
    recording.moments.push_back({OperationPtr(all, &operation)});
  }
  return recording;
}

void ProgramPast::begin(const Recording& generation) {
  output = error_output = {};
  intact = as<ProgramRecording>(generation).intact.get();
}

void ProgramPast::follow(const Recording& generation, size_t index) {
  const auto& all = as<ProgramRecording>(generation);
  const faults::Operation& printed = all.operation_at(index);
  const std::string_view text = printed.is_error_output ? all.error_output : all.output;
  (printed.is_error_output ? error_output : output) = text.substr(0, printed.offset);
}

}  // namespace recount::torture
