// A program's own kinds of what a timeline carries. It has no client: its output is its history.

#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "torture/harness/timeline.h"
#include "torture/harness/verdict.h"
#include "torture/programs/intact.h"

namespace recount::torture {

// Something has changed a program's directory that the recorder has not seen.
struct IncompleteTrace : Error {
  explicit IncompleteTrace(const std::string& message) : Error(Kind::unjudged, message) {}
};

struct ProgramPast;

struct ProgramRecording : Recording {
  // Each starts with what earlier generations had printed.
  std::string output;
  std::string error_output;
  size_t earlier_output_bytes = 0;
  size_t earlier_error_bytes = 0;
  std::set<std::string> outward_links;
  std::set<std::string> other_points;  // as in its trace
  faults::Reach reach;
  std::vector<std::string> remarks;  // on how its server or another of its processes has ended
  std::vector<faults::Death> deaths;
  bool has_lost_server = false;  // before its client had ended
  std::shared_ptr<const IntactRule> intact;

  std::string describe(size_t index) const override {
    return "the program prints " + quoted_output(operation_at(index));
  }

  void follow_on(const ProgramPast& earlier);

  static ProgramRecording of(ProcessRecord record, std::string directory);  // or IncompleteTrace
};

// What a program had printed. It refers to the recording or the image that holds the text.
struct ProgramPast final : Past {
  void begin(const Recording& run) override;
  void follow(const Recording& run, size_t index) override;
  bool end(const Outcome& outcome) override { return !outcome.crash.power; }
  uint64_t size() const override { return output.size() + error_output.size(); }

  // As $RECOUNT_CRASH has it. What an earlier power loss has taken stays lost after a kill.
  std::string worst_crash_with(const Crash& crash) const {
    return crash.damage ? "damage" : crash.power || has_lost_power ? "power" : "kill";
  }

  uint64_t generation = 1;
  std::shared_ptr<const Timeline> earlier;  // where the generation before has crashed
  bool earlier_was_power_loss = false;
  bool has_lost_power = false;  // there, or before
  std::string_view output;
  std::string_view error_output;
  const IntactRule* intact = nullptr;  // where that is to judge it
};

// The timeline that a new generation starts from, after that crash at its position.
Timeline after_crash(const Timeline& timeline, CrashState state);

// The rule `no-reuse` for any program: each line of its output that is a whole number is an id that
// it has handed out. Ids may have any number of digits.

// Without leading zeros. Spaces around it do not matter.
std::optional<std::string> whole_number(std::string_view line);

// A line that has no end yet may be the start of other text, and does not count.
std::optional<std::string> largest_printed_id(std::string_view output);

// `next` is a result of whole_number().
Verdict judge_next_id(std::string_view output, const std::string& next);

}  // namespace recount::torture
