// A recording is what one generation did: what its clients asked and were told, and what it did to
// its files, in one order. Once made it never changes, so timelines and jobs share it.

#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "base/error.h"
#include "faults/record/recorder.h"
#include "torture/harness/plan.h"
#include "torture/sql/oracle/history.h"

namespace recount::torture {

using OperationPtr = std::shared_ptr<const faults::Operation>;
using EventPtr = std::shared_ptr<Event>;

// Why a generation is over.
enum class Ending : uint8_t {
  as_planned,      // a clean stop, a kill after the last step, or a program's own end
  kill_point,      // one of the plan's has fired
  error_reported,  // storage has failed, and the database has said so
  read_failed,     // the client could not read its rows back, for want of working storage
  accident,        // the database has died, hung, or refused what it should do
  cannot_judge,    // through no fault of the database
  time_up,         // a program was still running when its share of the time had gone
};

// A fault point was passed after that many moments.
struct PointPass {
  std::string point;
  size_t position = 0;
};

struct ProcessRecord {
  faults::Trace trace;
  Tree files;
  std::optional<Error> incomplete;  // why no crash state may be built from the trace
};

// Something has changed a program's directory that the recorder has not seen.
struct IncompleteTrace : Error {
  explicit IncompleteTrace(const std::string& message) : Error(Kind::unjudged, message) {}
};

struct IntactRule;

struct Recording {
  Plan plan;
  // A crash can come after any number of these. That number is its position.
  std::vector<std::variant<EventPtr, OperationPtr>> moments;
  std::vector<PointPass> passes;  // if they were asked for

  Ending ending = Ending::as_planned;
  Crash crash;  // the ending, as the oracle is told it
  Exit exit;
  Tree files;                        // as it left them
  std::set<std::string> unobserved;  // as in its trace

  // Of a program.
  std::string output;
  std::string error_output;
  std::string own_directory;
  std::set<std::string> outward_links;
  faults::Reach reach;
  std::vector<std::string> remarks;  // on how its server or another of its processes has ended
  std::vector<faults::Death> deaths;
  bool has_lost_server = false;  // before its client had ended
  std::vector<faults::FailableCall> calls;
  std::optional<faults::FailableCall> failed_call;
  std::string failure;  // "EIO from fsync"
  std::shared_ptr<const IntactRule> intact;
  bool is_untrusted = false;  // it is from a file, so no link of its states may lead outside

  // Throws if the trace is incomplete.
  static Recording of_program(ProcessRecord record, std::string directory);
  // Where there is no event. A program has none.
  const faults::Operation& operation_at(size_t index) const {
    return *std::get<OperationPtr>(moments[index]);
  }

  const Event* event_at(size_t index) const {
    const auto* event = std::get_if<EventPtr>(&moments[index]);
    return event == nullptr ? nullptr : event->get();
  }
  // Not where a position lies within one step of the program.
  bool can_crash_at(size_t position) const;
};

using RecordingPtr = std::shared_ptr<const Recording>;

// Runs `body` under the recorder, on a directory that `disk` describes, and checks the trace
// against what is really there afterwards.
ProcessRecord record_process(const faults::Disk& disk, const faults::RecordOptions& options,
                             const std::function<void()>& body);
// The second half of that.
ProcessRecord check_trace(const faults::Disk& disk, const faults::RecordOptions& options,
                          faults::Trace trace);

}  // namespace recount::torture
