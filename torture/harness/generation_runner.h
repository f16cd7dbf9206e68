// Runs one generation of any target in a child process, and returns its recording.
//
// With a disk model the child runs under the recorder, and the trace is checked against the real
// directory. Without one there are no file operations among the moments, and nothing is traced.

#pragma once

#include "base/os/scratch.h"
#include "torture/harness/history_log.h"
#include "torture/harness/programs/program_runner.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

struct RunOptions {
  // A program is stopped then. A database has twice --timeout, and then it has hung.
  TimeLimit time_limit;
  Clock::duration max_delay{};  // of that limit, as in faults::RecordOptions
  bool notes_passes = false;    // of fault points
  // A user's script names files from the working directory. Other plans run in scratch space,
  // beside the files that they load.
  bool keeps_working_directory = false;
  bool lists_calls = false;            // of a program, that could be made to fail
  faults::BeforeChange before_change;  // of a program
};

class GenerationRunner {
 public:
  GenerationRunner(const Target& target, const Settings& settings, const Scratch& scratch);

  // What the first generation starts from: a new installation, or the target's own directory.
  Tree first_files() const;

  // Whether kills are taken from the recording. The engine has fault points for that.
  bool can_kill_inside() const;

  // The generation after `timeline`. Throws if it cannot be judged, and on an interrupt.
  Recording run(const Timeline& timeline, const Plan& plan, const RunOptions& options);

 private:
  Recording run_database(const Timeline& timeline, const Plan& plan, const RunOptions& options);
  Recording run_program(const Timeline& timeline, const Plan& plan, const RunOptions& options);

  const Target& target_;
  const Target::Traits traits_;
  const Settings& settings_;
  const Scratch& scratch_;
  std::optional<Scratch> on_disk_;
  faults::RecordOptions directory_;  // its root, and what is ignored
  std::optional<HistoryLog> log_;
  std::optional<ProgramRunner> program_;
};

}  // namespace recount::torture
