#include "torture/programs/program_subject.h"

#include "base/os/process.h"
#include "base/os/waiting.h"
#include "torture/programs/program_finding.h"
#include "torture/search/collector.h"

namespace recount::torture {

ProgramSubject::ProgramSubject(const ProgramSettings& settings)
    : settings_(settings),
      runner_(settings_, scratch_.path("run")),
      judge_(settings_, scratch_.path("check")) {}

faults::RecordOptions ProgramSubject::in_directory(faults::RecordOptions how) const {
  how.root = settings_.program.real_path;
  how.ignored = settings_.program.left_out();
  how.keeps_attributes = true;
  return how;
}

Timeline ProgramSubject::first_timeline() const {
  const Activity reading("reading the starting files");
  return {ProgramPast(), in_directory({}).read_root(), settings_.file_system};
}

ProgramRecording ProgramSubject::record(const Timeline& start, faults::RecordOptions how) {
  return runner_.run(start.disk()->model(), in_directory(std::move(how)));
}

Outcome ProgramSubject::judge(const Past& past, CrashState state) {
  Judgement judgement = judge_.judge(past, state);
  return {std::move(state), std::move(judgement)};
}

Polymorphic<Image> ProgramSubject::plain_image(const Timeline& timeline,
                                               const Outcome& outcome) const {
  return program_image(settings_, timeline, outcome);
}

// sudo does not work under a watch. But a check that merely fails now and then must not pass for
// one that needs it, so the watch is to blame only if the failure comes and goes with it.
// False if the check fails without the watch too.
bool ProgramSubject::settle_watched_failure(const Timeline& timeline, const Outcome& outcome,
                                            Collector& collector) {
  bool passes = false;
  best_effort([&] { passes = judge_.judge_with_care(timeline.past(), outcome).verdict.is_ok(); });
  if (!passes) return false;
  bool fails = false;
  best_effort([&] { fails = !judge_.judge(timeline.past(), outcome).verdict.is_ok(); });
  if (!fails) {
    collector.add_unconfirmed(timeline, outcome);
    return true;
  }
  judge_.copy().stop_watching();
  collector.warn(
      "A check failed twice while its writes were watched, and passed on the same state without "
      "the watch. That state counts as passed, and later checks ran unwatched.");
  collector.add_verdict(outcome.crash, {});
  return true;
}

// A program's findings are told apart by their causes, which only further checks can find. Those
// may go past the deadline: by a little, or for the first finding by more.
void ProgramSubject::examine(const Timeline& timeline, const Outcome& outcome,
                             Collector& collector) {
  if (judge_.copy().is_watching() && settle_watched_failure(timeline, outcome, collector)) return;
  bool is_confirmed = false;
  if (const auto error =
          best_effort([&] { is_confirmed = fails_again(judge_, timeline, outcome); }))
    collector.note(fmt::format("A failed check could not be run again: {}.", error->what()));
  if (!is_confirmed) return collector.add_unconfirmed(timeline, outcome);

  const bool is_first = !collector.has_any_image();
  if (is_first) collector.safeguard(timeline, outcome);
  const auto is_new = [&](const std::string& cause) {
    return !collector.has_image_of(outcome.verdict, cause);
  };
  std::optional<Capture> captured =
      capture_program(judge_, timeline, outcome, collector.deadline(),
                      settings_.timeout * (is_first ? 4 : 1) / 2, is_new);
  if (!captured) return collector.add_unconfirmed(timeline, outcome);
  if (is_new(*captured->image->cause())) judge_.refuse_unfair_failure(timeline.past(), outcome);
  collector.add_capture(outcome, std::move(*captured));
}

ProgramImage replay(const ProgramImage& saved, const ProgramSettings& settings) {
  ProgramPast past;
  past.output = saved.output;
  past.error_output = saved.error_output;
  if (saved.intact) past.intact = &*saved.intact;
  ProgramSubject subject(settings);
  const Outcome outcome = subject.judge(past, {.crash = saved.crash, .files = saved.data});
  if (outcome.has_hung && subject.judge(past, outcome).verdict.is_ok())
    fail(Error::Kind::unjudged, "a failure is not repeatable: {} once", outcome.verdict.message);
  ProgramImage today = saved;
  today.verdict = outcome.verdict;
  if (!saved.circumstance.empty()) today.verdict.message += " when " + saved.circumstance;
  return today;
}

}  // namespace recount::torture
