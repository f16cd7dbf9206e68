// With --errors, the program runs again and again, each time with one call made to fail.
//
// The rule `survives`: a call that fails must not make a program hang, or die of SIGSEGV, SIGILL or
// SIGFPE. An error status, SIGABRT and SIGBUS are fair answers to it.

#pragma once

#include "torture/harness/timeline.h"
#include "torture/programs/program_subject.h"
#include "torture/programs/stand_in.h"
#include "torture/search/campaign.h"
#include "torture/search/collector.h"

namespace recount::torture {

class Reruns {
 public:
  // Before the first run, from whose `start` each rerun begins too.
  Reruns(const ProgramSettings& settings, const Tree& start, Deadline deadline)
      : settings_(settings), stand_in_(settings.program, start), deadline_(deadline) {}

  StandIn& stand_in() { return stand_in_; }

  // After it.
  void prepare(const Generation& first, Clock::duration running_time, bool may_use_namespaces,
               ProgramSubject& subject, Extent& extent);

  // Counts a breach of `survives`. Nothing if the call did not fail, or the batch is over.
  std::optional<Generation> run(const faults::Injection& injection, ProgramSubject& subject,
                                Collector& collector);

 private:
  const ProgramRecording& first_run() const { return as<ProgramRecording>(*first_->recording); }
  TimeLimit timeout_of_rerun() const;
  ProgramRecording rerun(const faults::Injection& injection, const TimeLimit& limit,
                         ProgramSubject& subject);
  bool fails_in_a_rerun(ProgramSubject& subject);
  void count_unfair_ending(const std::string& what, const faults::Injection& injection,
                           const Generation& generation, ProgramSubject& subject,
                           Collector& collector);

  const ProgramSettings& settings_;
  StandIn stand_in_;
  const Deadline deadline_;
  const Generation* first_ = nullptr;
  Clock::duration running_time_{};
};

}  // namespace recount::torture
