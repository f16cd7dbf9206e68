#include "torture/programs/program_past.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

bool is_above(const std::string& a, const std::string& b) {
  return a.size() != b.size() ? a.size() > b.size() : a > b;
}

}  // namespace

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
  recording.passes = std::move(trace.passes);
  recording.other_points = std::move(trace.other_points);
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

// A line that a crash has cut short must not run into the next generation's first.
void ProgramRecording::follow_on(const ProgramPast& earlier) {
  const auto put_before = [](std::string& text, std::string_view old) {
    const std::string lines =
        fmt::format("{}{}", old, old.empty() || old.ends_with('\n') ? "" : "\n");
    text.insert(0, lines);
    return lines.size();
  };
  earlier_output_bytes = put_before(output, earlier.output);
  earlier_error_bytes = put_before(error_output, earlier.error_output);
}

void ProgramPast::begin(const Recording& run) {
  const auto& all = as<ProgramRecording>(run);
  output = std::string_view(all.output).substr(0, all.earlier_output_bytes);
  error_output = std::string_view(all.error_output).substr(0, all.earlier_error_bytes);
  intact = all.intact.get();
}

void ProgramPast::follow(const Recording& run, size_t index) {
  const auto& all = as<ProgramRecording>(run);
  const faults::Operation& printed = all.operation_at(index);
  const std::string_view text = printed.is_error_output ? all.error_output : all.output;
  (printed.is_error_output ? error_output : output) =
      text.substr(0, printed.offset + (printed.is_error_output ? all.earlier_error_bytes
                                                               : all.earlier_output_bytes));
}

Timeline after_crash(const Timeline& timeline, CrashState state) {
  Timeline next = timeline;
  auto& past = as<ProgramPast>(next.past_to_edit());
  ++past.generation;
  past.earlier = std::make_shared<const Timeline>(timeline);
  past.has_lost_power |= past.earlier_was_power_loss = state.crash.power;
  // What a kill has left unsynced stays so. But a link may have been changed to suit the copy.
  if (!state.crash.power && state.files == timeline.disk()->after_kill()) state.choices.reset();
  next.end({std::move(state)});
  return next;
}

std::optional<std::string> whole_number(std::string_view line) {
  const std::string_view digits = trim(line);
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string_view::npos)
    return std::nullopt;
  return std::string(digits.substr(std::min(digits.find_first_not_of('0'), digits.size() - 1)));
}

std::optional<std::string> largest_printed_id(std::string_view output) {
  std::optional<std::string> largest;
  for (size_t end = 0; (end = output.find('\n')) != std::string_view::npos;) {
    const std::optional<std::string> id = whole_number(output.substr(0, end));
    if (id && (!largest || is_above(*id, *largest))) largest = id;
    output.remove_prefix(end + 1);
  }
  return largest;
}

Verdict judge_next_id(std::string_view output, const std::string& next) {
  const std::optional<std::string> largest = largest_printed_id(output);
  if (!largest || is_above(next, *largest)) return {};
  return Verdict::violation(Rule::no_reuse, "", "the next id is " + abridged(next),
                            fmt::format("{} was handed out before the crash", abridged(*largest)));
}

}  // namespace recount::torture
