// The judge of programs. It runs the user's commands on a copy of the crash state, each on a fresh
// one, since a recovery changes what it reads. With no command at all, the rule is `intact`.

#pragma once

#include "torture/harness/programs/state_copy.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

class ProgramJudge final : public Judge {
 public:
  // `folder` is its own, for the copy and a few files.
  ProgramJudge(const Settings& settings, const std::string& folder);

  Judgement judge(const Past& past, const CrashState& state) override;

  // The same, on a copy that is compared in full and with nothing watching.
  Judgement judge_with_care(const Past& past, const CrashState& state);
  // The same as judge(), but a command that takes longer than the slowest to have passed so far, by
  // a wide margin, counts as hung. Its verdicts only guide, and have to be confirmed with care.
  Judgement judge_impatiently(const Past& past, const CrashState& state);

  struct Watched {
    Verdict verdict;
    std::map<std::string, bool> lookups;  // as in a trace
    bool reads_output = false;
    bool has_run_out_of_space = false;

    RECOUNT_FIELDS(verdict, lookups, reads_output, has_run_out_of_space)
  };
  // The same under the recorder, to see what the commands look at. Nothing if that cannot be done.
  std::optional<Watched> watch(const Past& past, const CrashState& state);
  // For a state that has failed. Throws if that is the fault of the machine.
  void refuse_unfair_failure(const Past& past, const Outcome& outcome);
  StateCopy& copy() { return *copy_; }

  // What the server's start, or else the first command, does to the directory that a crash has
  // left.
  RecordingPtr record_recovery(const Timeline& crashed, const Past& past);

 private:
  using Run = std::function<ErrandReport(const Errand&)>;

  Errand prepare(const std::string& command, const Past& past, const Tree& files);
  Judgement judge_by(const Run& run, const Past& past, const Tree& files);
  // Where the commands run. With --isolate that is another process, and so the result is bytes.
  std::string among_commands(const std::function<std::string()>& work) const;
  [[noreturn]] void refuse_for_lack_of_space(const Verdict& verdict) const;
  Judgement judge_timed(const Run& run, const Past& past, const Tree& files);

  const Settings& settings_;
  std::optional<Scratch> on_disk_;  // once a state is too large for memory
  std::optional<StateCopy> copy_;
  std::optional<Clock::duration> slowest_pass_;
};

}  // namespace recount::torture
