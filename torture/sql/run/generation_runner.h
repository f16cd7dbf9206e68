// Runs one generation of a database in a child process, and returns its recording.
//
// With a disk model the child runs under the recorder, and the trace is checked against the real
// directory. Without one there are no file operations among the moments, and nothing is traced.

#pragma once

#include "base/os/scratch.h"
#include "torture/sql/client/history_log.h"
#include "torture/sql/run/sql_past.h"

namespace recount::torture {

struct RunOptions {
  bool notes_passes = false;         // of fault points
  faults::CallPatterns lists_calls;  // those, at least
  // A user's script names files from the working directory. Other plans run in scratch space,
  // beside the files that they load.
  bool keeps_working_directory = false;
};

class GenerationRunner {
 public:
  GenerationRunner(const Target& target, const Settings& settings, const Scratch& scratch);

  // What the first generation starts from.
  Tree first_files() const;

  // What an event's state is once the new server has started on it, and has stopped cleanly.
  Tree settle(const Tree& files, const std::optional<LogSizes>& log_sizes) const;
  // Whether kills can be taken from the recording, after any operation.
  bool can_kill_inside() const;

  // The generation after `timeline`. It has twice --timeout, and then it has hung. Throws if it
  // cannot be judged, and on an interrupt.
  SqlRecording run(const Timeline& timeline, const Plan& plan, const RunOptions& options);

 private:
  const Target& target_;
  const Target::Traits traits_;
  const Settings& settings_;
  const Scratch& scratch_;
  std::optional<Scratch> on_disk_;
  faults::RecordOptions directory_;  // its root, and what is ignored
  std::optional<HistoryLog> log_;
};

}  // namespace recount::torture
