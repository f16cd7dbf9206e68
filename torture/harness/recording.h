// A recording is what one generation did: what its clients asked and were told, and what it did to
// its files, in one order. Once made it never changes, so timelines and jobs share it.

#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/error.h"
#include "faults/record/recorder.h"
#include "torture/harness/plan.h"
#include "torture/harness/verdict.h"

namespace recount::torture {

using OperationPtr = std::shared_ptr<const faults::Operation>;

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

struct ProcessRecord {
  faults::Trace trace;
  Tree files;
  std::optional<Error> incomplete;  // why no crash state may be built from the trace
};

// One thing that happened: an operation of the process, or a part of its talk with a client. What
// was said there is for the subject alone.
struct Moment {
  enum class Kind : uint8_t { operation, call, clean_stop, answer };

  OperationPtr operation;  // null unless it is of that kind
  Kind kind = Kind::operation;
  uint64_t step = 0;  // of a call, across all generations. The start is a call too

  bool is_on_files() const {
    return operation && operation->kind != faults::Operation::Kind::output;
  }
};

// A subject derives its own kind, with what only it knows.
struct Recording {
  Recording() = default;
  Recording(const Recording&) = default;
  Recording(Recording&&) = default;
  Recording& operator=(const Recording&) = default;
  Recording& operator=(Recording&&) = default;
  virtual ~Recording() = default;

  Plan plan;
  // A crash can come after any number of these. That number is its position.
  std::vector<Moment> moments;
  Ending ending = Ending::as_planned;
  Crash crash;  // the ending, as the judge is told it
  Exit exit;
  Tree files;                               // as it left them
  std::set<std::string> unobserved;         // as in its trace
  std::vector<faults::FailableCall> calls;  // if they were listed. Their positions count moments
  std::vector<faults::PointPass> passes;    // the same
  std::optional<faults::FailableCall> failed_call;
  std::string failure;  // "EIO from fsync"

  std::string own_directory;  // where an absolute link may lead, in place of the state's copy
  bool is_untrusted = false;  // it is from a file, so no link of its states may lead outside

  // Of a call, an answer or output, to follow "before": "step 7 is answered".
  virtual std::string describe(size_t index) const = 0;

  std::string describe_failure() const;  // "EIO from fsync of f"

  // Given the moments before each operation of the trace, and before its end. If that list ends
  // early, later calls are left out.
  void take_calls(faults::Trace& trace, const std::vector<size_t>& moments_before);

  // Of a moment that is one.
  const faults::Operation& operation_at(size_t index) const { return *moments[index].operation; }

  // Not where a position lies within one step of the program.
  bool can_crash_at(size_t position) const {
    const faults::Operation* last = position == 0 ? nullptr : moments[position - 1].operation.get();
    return last == nullptr || !last->goes_on;
  }
};

using RecordingPtr = std::shared_ptr<const Recording>;

// Runs `body` under the recorder, on a directory that `disk` describes, and checks the trace
// against what is really there afterwards.
ProcessRecord record_process(const faults::Disk& disk, const faults::RecordOptions& options,
                             const std::function<void()>& body);
// The second half of that.
ProcessRecord check_trace(const faults::Disk& disk, const faults::RecordOptions& options,
                          faults::Trace trace);

std::string quoted_output(const faults::Operation& output);

}  // namespace recount::torture
