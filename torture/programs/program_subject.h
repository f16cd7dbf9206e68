#pragma once

#include "torture/programs/program_image.h"
#include "torture/programs/program_judge.h"
#include "torture/programs/program_runner.h"
#include "torture/search/subject.h"

namespace recount::torture {

// A user's program, judged by the user's commands or by the rule `intact`.
class ProgramSubject final : public Subject {
 public:
  explicit ProgramSubject(const ProgramSettings& settings);

  const std::string& scratch() const { return scratch_.root(); }
  ProgramJudge& program_judge() { return judge_; }

  // The user's directory as it is now.
  Timeline first_timeline() const;
  // One run of the program there. `how` need not name the directory.
  ProgramRecording record(const Timeline& start, faults::RecordOptions how);

  // In which no call has failed. A failure after an error is looked for there too.
  void take_first_run(const Generation& first_run) { first_run_ = &first_run; }

  Outcome judge(const Past& past, CrashState state) override;
  std::vector<faults::FailableCall> reads_of(const Past& past, const CrashState& state) override {
    return judge_.reads_of(past, state);
  }
  std::vector<std::string> take_warnings() override { return judge_.take_warnings(); }
  Polymorphic<Image> plain_image(const Timeline& timeline, const Outcome& outcome) const override;
  // A user's check may fail for reasons of its own, so a violation counts only if it comes again:
  // once at the state that it was found in, and for a new finding also at the one that is reported.
  void examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) override;

  // Whether a failure comes again at the very same state.
  bool fails_again(const Timeline& timeline, const Outcome& outcome);

 private:
  faults::RecordOptions in_directory(faults::RecordOptions how) const;
  bool settle_watched_failure(const Timeline& timeline, const Outcome& outcome,
                              Collector& collector);

  const ProgramSettings settings_;
  const Scratch scratch_;
  ProgramRunner runner_;
  ProgramJudge judge_;
  const Generation* first_run_ = nullptr;
  SeenCauses seen_;  // it saves only trials, so it outlives a batch
};

// Runs a command in a copy of any image's state, with the user's terminal and a check's variables.
Exit run_in_copy(const Image& image, const std::string& command);

// The image of a program with today's verdict, by the commands in those settings.
ProgramImage replay(const ProgramImage& saved, const ProgramSettings& settings);

}  // namespace recount::torture
