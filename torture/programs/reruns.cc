#include "torture/programs/reruns.h"

#include <algorithm>
#include <csignal>

#include "base/shapes.h"
#include "base/text.h"
#include "torture/findings/sites.h"
#include "torture/programs/namespaces.h"

namespace recount::torture {
namespace {

bool is_unfair(const faults::Death& death) {
  return death.signal == SIGSEGV || death.signal == SIGILL || death.signal == SIGFPE;
}

// "the program hangs", if `rerun` has ended in such a way and the `first` run has not. A rerun that
// was stopped has hung only if it `had_its_time`.
std::optional<std::string> unfair_ending(const ProgramRecording& rerun,
                                         const ProgramRecording& first, bool had_its_time) {
  const auto unfair_deaths = [](const ProgramRecording& run) {
    return std::count_if(run.deaths.begin(), run.deaths.end(), is_unfair);
  };
  if (unfair_deaths(rerun) > unfair_deaths(first)) {
    const auto death = std::find_if(rerun.deaths.rbegin(), rerun.deaths.rend(), is_unfair);
    if (death->follows_failed_call || !rerun.failed_call)
      return printable(death->process) + " " + Exit{.signal = death->signal}.describe();
  }
  // A client may well wait for a server that has given up.
  const bool hangs = rerun.ending == Ending::time_up && had_its_time &&
                     first.ending != Ending::time_up && !rerun.has_lost_server;
  return hangs ? std::optional("the program did not end in time") : std::nullopt;
}

}  // namespace

void Reruns::prepare(const Generation& first, Clock::duration running_time, bool may_use_namespaces,
                     ProgramSubject& subject, Extent& extent) {
  first_ = &first;
  running_time_ = running_time;
  stand_in_.choose_way(first_run(), may_use_namespaces);
  if (stand_in_.changes_user() && first_run().exit.succeeded() && fails_in_a_rerun(subject))
    stand_in_.avoid_namespaces_if_possible();
  if (const std::vector<std::string> files = stand_in_.outside().left_changed(); !files.empty()) {
    extent.notes.push_back(fmt::format(
        "The program writes to {} outside its directory, such as {}. Reruns do so too, and that is "
        "not undone.",
        counted(files.size(), "file"), printable(files.front())));
  }
}

ProgramRecording Reruns::rerun(const Trial& trial, const TimeLimit& limit,
                               ProgramSubject& subject) {
  const std::string& scratch = subject.scratch();
  const Tree* files = trial.start.scenario().empty() ? nullptr : &trial.start.files();
  ProgramRecording recording = stand_in_.during(scratch, files, [&] {
    return subject.record(trial.start, {.lists_calls = !trial.listed.empty(),
                                        .lists_reads = takes_reads(trial.listed),
                                        .injection = trial.injection,
                                        .before_change = stand_in_.guard_for_rerun(scratch),
                                        .time_limit = limit});
  });
  if (interrupted()) throw Interrupted();
  return recording;
}

// With no failed call. It takes a process of its own, which may be left in a namespace.
bool Reruns::fails_in_a_rerun(ProgramSubject& subject) {
  return decode<bool>(run_apart([&] {
    ProgramRecording trial;
    stand_in_.as_job(
        [&] { trial = rerun({first_->before}, timeout_of_rerun().but_by(deadline_), subject); });
    return encode(trial.ending != Ending::time_up && !trial.exit.succeeded());
  }));
}

// What has gone wrong is to blame only if the same comes of it again, and not of a run without it.
void Reruns::count_unfair_ending(const std::string& what, const Trial& trial, const Trial& harmless,
                                 const Generation& generation, ProgramSubject& subject,
                                 Collector& collector) {
  const std::optional<faults::FailableCall>& call = generation.recording->failed_call;
  const Timeline end = generation.at(generation.recording->moments.size());
  Outcome outcome{
      end.power_loss(faults::all_kept(end.disk()->dimensions())),
      {Verdict::violation(
          Rule::survives, "",
          fmt::format("{} after {}", what, call ? generation.recording->failure : "a crash"))}};
  outcome.crash = {call ? "end/after-error" : "end/after-crash"};
  outcome.verdict.cause = call ? Sites(end).name_of(*call) : shape_of(what);
  const auto ends_unfairly = [&](const Trial& tried) {
    return unfair_ending(rerun(tried, timeout_of_rerun(), subject), first_run(), true);
  };
  const auto add_finding = [&] {
    collector.note_state(outcome);
    collector.add_capture(outcome, {subject.plain_image(end, outcome)});
  };
  if (!collector.wants_image_of(Cause::named_by(outcome.verdict))) return add_finding();
  if (const auto anyway = ends_unfairly(harmless)) {
    fail(Error::Kind::unjudged,
         "recount cannot run the program again: in a second run with no {}, {}",
         call ? "failed call" : "crash before it", *anyway);
  }
  ends_unfairly(trial) ? add_finding() : collector.add_unconfirmed(end, outcome);
}

TimeLimit Reruns::timeout_of_rerun() const {
  return TimeLimit::timeout(2 * running_time_ + settings_.timeout);
}

std::optional<Generation> Reruns::run(const Trial& trial, const Trial& harmless,
                                      ProgramSubject& subject, Collector& collector) {
  if (collector.is_done()) return std::nullopt;
  // One that is overdue when the time ends may have hung, and only its whole timeout can tell.
  const bool has_its_time = 2 * running_time_ < deadline_ - Clock::now();
  ProgramRecording recording =
      rerun(trial, timeout_of_rerun().but_by(has_its_time ? kNever : deadline_), subject);
  if (!trial.injection.among.empty() && !recording.failed_call) {
    if (collector.is_done()) return std::nullopt;
    collector.warn(
        "Some of the calls that were to fail never came, as the program ran differently a second "
        "time. It gets its input again only if that is a file.");
    return std::nullopt;
  }
  const auto unfair = unfair_ending(recording, first_run(), has_its_time);
  if (!unfair && collector.is_done()) return std::nullopt;
  if (first_run().intact) {
    recording.intact = std::make_shared<const IntactRule>(IntactRule::after_error(
        first_->before.files(), recording, first_run(), *first_run().intact));
  }
  Generation generation{trial.start,
                        std::make_shared<const ProgramRecording>(std::move(recording))};
  if (unfair) count_unfair_ending(*unfair, trial, harmless, generation, subject, collector);
  return generation;
}

std::optional<Generation> Reruns::with_failed_call(const Generation& plain,
                                                   const faults::Injection& injection,
                                                   ProgramSubject& subject, Collector& collector) {
  return run({plain.before, injection}, {plain.before}, subject, collector);
}

std::optional<Generation> Reruns::go_on(const Timeline& crashed,
                                        const faults::CallPatterns& failing,
                                        ProgramSubject& subject, Collector& collector) {
  const Timeline end = first_->at(first_run().moments.size());
  return run({.start = crashed, .listed = failing}, {after_crash(end, end.ending())}, subject,
             collector);
}

}  // namespace recount::torture
