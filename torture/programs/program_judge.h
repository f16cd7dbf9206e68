// The judge of programs. It runs the user's commands on a copy of the crash state, each on a fresh
// one, since a recovery changes what it reads. With no command at all, the rule is `intact`.

#pragma once

#include "base/os/scratch.h"
#include "torture/programs/state_copy.h"

namespace recount::torture {

class ProgramJudge {
 public:
  // `folder` is its own, for the copy and a few files.
  ProgramJudge(const ProgramSettings& settings, const std::string& folder);

  const ProgramSettings& settings() const { return settings_; }

  bool can_shield() const;
  const Precautions& precautions() const { return copy_->real_directory().precautions(); }
  void take_precautions(const Precautions& precautions);  // at first there are none

  // Throws if a command writes to the real directory, as the others do.
  Judgement judge(const Past& past, const CrashState& state);

  // The same, on a copy that is compared in full and with nothing watching.
  Judgement judge_with_care(const Past& past, const CrashState& state);
  // The same as judge(), but a command that takes longer than the slowest to have passed so far, by
  // a wide margin, counts as hung. Its verdicts only guide, and have to be confirmed with care.
  Judgement judge_impatiently(const Past& past, const CrashState& state);

  std::vector<faults::FailableCall> reads_of(const Past& past, const CrashState& state);

  struct Watched {
    Verdict verdict;
    std::map<std::string, bool> lookups;  // as in a trace
    bool reads_output = false;
    bool has_run_out_of_space = false;
    std::optional<std::string> real_write;  // at which it was stopped

    RECOUNT_FIELDS(verdict, lookups, reads_output, has_run_out_of_space, real_write)
  };
  // The same under the recorder, to see what the commands look at. Nothing if that cannot be done.
  std::optional<Watched> watch(const Past& past, const CrashState& state);
  // For a state that has failed. Throws if that is the fault of the machine or the commands.
  void refuse_unfair_failure(const Past& past, const Outcome& outcome);
  // Why the verdicts since the last call may mean less than they seem to.
  std::vector<std::string> take_warnings();
  StateCopy& copy() { return *copy_; }

  // What the server's start, or else the first command, does to the directory that a crash has
  // left. Its exit says whether that has succeeded.
  RecordingPtr record_recovery(const Timeline& crashed, const Past& past,
                               faults::RecordOptions how);

 private:
  using Run = std::function<CheckReport(const CheckRequest&)>;

  CheckRequest prepare(const std::string& command, const Past& past, const CrashState& state);
  Judgement judge_by(const Run& run, const Past& past, const CrashState& state);
  CheckReport run_recorded(const CheckRequest& request, const CrashState& state,
                           faults::RecordOptions how, std::vector<faults::FailableCall>& calls);
  // In another process, which sees what the commands see.
  std::string among_commands(const std::function<std::string()>& work) const;
  void trace(const CheckRequest& request, Watched& watched) const;
  [[noreturn]] void refuse_for_lack_of_space(const Verdict& verdict) const;
  Judgement judge_timed(const Run& run, const Past& past, const CrashState& state);

  const ProgramSettings& settings_;
  bool has_read_real_directory_ = false;
  std::optional<std::string> unexplained_change_;  // in the real directory
  std::optional<Scratch> on_disk_;                 // once a state is too large for memory
  std::optional<StateCopy> copy_;
  std::optional<Clock::duration> slowest_pass_;
};

}  // namespace recount::torture
