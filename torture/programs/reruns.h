// The program runs again and again: with --errors, each time with one call made to fail, and with
// --generations, on what a crash has left.
//
// The rule `survives`: neither may make it hang, or die of SIGSEGV, SIGILL or SIGFPE. An error
// status, SIGABRT and SIGBUS are fair answers.

#pragma once

#include "torture/harness/timeline.h"
#include "torture/programs/program_subject.h"
#include "torture/programs/stand_in.h"
#include "torture/search/campaign.h"
#include "torture/search/collector.h"

namespace recount::torture {

class Reruns {
 public:
  // Before the first run, from whose `start` each rerun of it begins too.
  Reruns(const ProgramSettings& settings, const Tree& start, Deadline deadline)
      : settings_(settings), stand_in_(settings.program, start), deadline_(deadline) {}

  StandIn& stand_in() { return stand_in_; }

  // After it.
  void prepare(const Generation& first, Clock::duration running_time, bool may_use_namespaces,
               ProgramSubject& subject, Extent& extent);

  // Both count a breach of `survives`, and give nothing once the batch is over.

  // Repeats a generation. Nothing if the call did not fail.
  std::optional<Generation> with_failed_call(const Generation& plain,
                                             const faults::Injection& injection,
                                             ProgramSubject& subject, Collector& collector);
  // The generation after a crash. It lists the calls that are `failing`.
  std::optional<Generation> go_on(const Timeline& crashed, const faults::CallPatterns& failing,
                                  ProgramSubject& subject, Collector& collector);

 private:
  // What a run starts from, and what goes wrong in it.
  struct Trial {
    const Timeline& start;
    faults::Injection injection{.after_calls = UINT64_MAX};
    faults::CallPatterns listed;
  };

  const ProgramRecording& first_run() const { return as<ProgramRecording>(*first_->recording); }
  TimeLimit timeout_of_rerun() const;
  ProgramRecording rerun(const Trial& trial, const TimeLimit& limit, ProgramSubject& subject);
  // `harmless` is the same with nothing gone wrong.
  std::optional<Generation> run(const Trial& trial, const Trial& harmless, ProgramSubject& subject,
                                Collector& collector);
  bool fails_in_a_rerun(ProgramSubject& subject);
  void count_unfair_ending(const std::string& what, const Trial& trial, const Trial& harmless,
                           const Generation& generation, ProgramSubject& subject,
                           Collector& collector);

  const ProgramSettings& settings_;
  StandIn stand_in_;
  const Deadline deadline_;
  const Generation* first_ = nullptr;
  Clock::duration running_time_{};
};

}  // namespace recount::torture
