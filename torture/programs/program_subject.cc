#include "torture/programs/program_subject.h"

#include <unistd.h>
#include <algorithm>

#include "base/os/process.h"
#include "base/os/waiting.h"
#include "base/shapes.h"
#include "base/text.h"
#include "torture/findings/blame.h"
#include "torture/programs/program_judge.h"
#include "torture/search/collector.h"

namespace recount::torture {
namespace {

// A long run would make a large image of what nobody reads.
constexpr size_t kLatestKept = 200;

// To find out which losses matter, which is all that explains a finding. After a hang each of them
// may take long.
constexpr uint64_t kTries = 5000;
constexpr uint64_t kTriesAfterHang = 64;

std::string describe_program_crash(const Timeline& timeline, bool is_power_loss) {
  const std::vector<TracedOperation>& operations = timeline.disk()->operations();
  const char* subject = timeline.first_crash() == nullptr ? "program" : "recovery";
  std::string when = "before any operation";
  if (timeline.is_at_end() && timeline.recording().ending == Ending::as_planned) {
    when = fmt::format("after the {} has ended", subject);
  } else if (timeline.position() > 0 &&
             timeline.recording().operation_at(timeline.position() - 1).kind ==
                 faults::Operation::Kind::output) {
    when = fmt::format("after {}, and the output that follows",
                       counted(operations.size(), "operation"));
  } else if (!operations.empty()) {
    when = fmt::format("after operation {}, {}", operations.size(),
                       operations.back().operation->describe());
  }
  return fmt::format("{} {}", is_power_loss ? "power loss" : "kill", when);
}

std::string options_to_replay(const Checks& checks) {
  std::vector<std::string> options;
  if (!checks.serve.empty()) options.emplace_back("--serve COMMAND --ready COMMAND");
  if (!checks.check.empty()) options.emplace_back("--check COMMAND");
  if (!checks.next_id.empty()) options.emplace_back("--next-id COMMAND");
  if (checks.isolates) options.emplace_back("--isolate --data DIR");
  return join(options, " ");
}

void add_output(std::vector<Interlude>& interludes, const Timeline& timeline) {
  const size_t first = interludes.size();
  size_t operations = timeline.disk()->operations().size();
  for (size_t at = timeline.position(); at-- > 0 && interludes.size() - first < kLatestKept;) {
    const faults::Operation& moment = timeline.recording().operation_at(at);
    if (moment.kind != faults::Operation::Kind::output) {
      --operations;
      continue;
    }
    interludes.push_back(
        {moment.is_error_output ? Interlude::Kind::error_output : Interlude::Kind::output,
         operations, abridged(trim(moment.data.str()))});
  }
  std::reverse(interludes.begin() + static_cast<ptrdiff_t>(first), interludes.end());
}

// The crashes that came before the timeline's generation, and what was printed before each.
void add_earlier_crashes(ProgramImage& image, const Timeline& timeline) {
  const auto& past = as<ProgramPast>(timeline.past());
  const Timeline* first = timeline.first_crash();
  const Timeline* earlier = first != nullptr ? first : past.earlier.get();
  if (earlier == nullptr) return;
  add_earlier_crashes(image, *earlier);
  const std::string crash = describe_program_crash(
      *earlier, first != nullptr ? past.has_lost_power : past.earlier_was_power_loss);
  image.crash_text += first != nullptr
                          ? crash + "\nand in the recovery from that, "
                          : fmt::format("{}\nand in generation {}, ", crash, past.generation);
  add_output(image.interludes, *earlier);
  image.interludes.push_back(
      {Interlude::Kind::first_crash, earlier->disk()->operations().size(), crash});
}

// Without source lines, which are slow to find.
void add_stacks(std::vector<TraceLine>& trace, const Timeline& timeline) {
  for (size_t i = trace.size() - std::min(trace.size(), kLatestKept); i < trace.size(); ++i) {
    if (const faults::StackPtr& stack = timeline.disk()->operations()[i].operation->stack)
      trace[i].stack = stack->frames;
  }
}

// Each hang would cost the whole timeout, so only the reported state is given that.
Trials::Run quickest_way(ProgramJudge& judge, const Outcome& outcome) {
  return [&judge, has_hung = outcome.has_hung](const Past& past, const CrashState& state) {
    return has_hung ? judge.judge_impatiently(past, state) : judge.judge(past, state);
  };
}

// The outcome just as it was found, with the output, the stacks, and how to judge it again.
ProgramImage program_image(const ProgramSettings& settings, const Timeline& timeline,
                           const Outcome& outcome) {
  ProgramImage image;
  image.take(timeline, outcome);
  image.settings.file_system = settings.file_system;
  for (TraceLine& line : image.trace) line.event = 0;  // its image has no events to count
  const auto& past = as<ProgramPast>(timeline.past());
  image.output = past.output;
  image.error_output = past.error_output;
  if (past.has_lost_power) image.has_lost_power = true;
  if (past.intact != nullptr) image.intact = *past.intact;
  for (const std::string& word : settings.program.command) image.command.push_back(printable(word));
  image.judged_by = options_to_replay(settings.checks);
  if (past.generation > 1) image.generation = past.generation;
  add_earlier_crashes(image, timeline);
  image.crash_text += describe_program_crash(timeline, image.crash.power);
  add_output(image.interludes, timeline);
  add_stacks(image.trace, timeline);
  const Recording& recording = timeline.recording();
  for (const faults::PointPass& pass : recording.passes) {
    if (pass.position <= timeline.position()) image.last_point = pass.point;
  }
  if (timeline.follows_failed_call() ||
      (recording.failed_call && outcome.verdict.rule == Rule::survives))
    image.failed_call = recording.describe_failure();
  return image;
}

ProgramPast past_in(const ProgramImage& image) {
  ProgramPast past;
  past.has_lost_power = image.has_lost_power.value_or(false);
  past.generation = image.generation.value_or(1);
  past.output = image.output;
  past.error_output = image.error_output;
  if (image.intact) past.intact = &*image.intact;
  return past;
}

// What examining one failure may use.
struct Inquiry {
  ProgramJudge& judge;
  const Generation* first_run;  // in which no call has failed
  Trials::Limits limits;
  std::function<bool(const Cause&)> is_wanted;
};

// A failed call or an earlier crash is blamed only if the first run has no such crash.
Blame blame_crash(TriedCrash& crash, const Outcome& outcome, const Inquiry& inquiry) {
  try {
    Trials trials(quickest_way(inquiry.judge, outcome), outcome.verdict, inquiry.limits);
    if (!outcome.crash.power) trials.try_kills();
    Blame blame = find_blame(crash, trials, inquiry.is_wanted);
    if (!(crash.timeline.follows_failed_call() || crash.timeline.follows_crash()) ||
        inquiry.first_run == nullptr)
      return blame;
    Trials without_error(quickest_way(inquiry.judge, outcome), outcome.verdict, inquiry.limits);
    if (!outcome.crash.power) without_error.try_kills();
    const std::optional<TriedCrash> like =
        find_like_crash(crash, *inquiry.first_run, without_error);
    return like ? find_blame(crash = *like, without_error, inquiry.is_wanted) : blame;
  } catch (const Trials::Exhausted&) {
    throw Error(Error::Kind::unjudged, "its checks take too long");
  }
}

// Nothing if the violation has not come again after all.
std::optional<Capture> capture_program(const Timeline& timeline, const Outcome& outcome,
                                       const Inquiry& inquiry) {
  ProgramJudge& judge = inquiry.judge;
  const TriedCrash found{timeline, *outcome.choices};
  TriedCrash crash = found;
  std::optional<Blame> blame;
  Capture result{ProgramImage()};
  result.error = best_effort([&] { blame = blame_crash(crash, outcome, inquiry); });
  if (!blame) (blame = describe_losses(crash))->cause = Cause::unexplained(outcome.verdict);
  if (!inquiry.is_wanted(*blame->cause)) {
    result.image->cause = blame->cause;
    return result;
  }

  Outcome reported = outcome;
  bool is_confirmed = !outcome.has_hung;  // so far, a hang has been tried again only impatiently
  const std::optional<Error> error = best_effort([&] {
    CrashState state = crash.timeline.power_loss(crash.choices);
    state.crash = outcome.crash;
    Outcome again{state, judge.judge_with_care(crash.timeline.past(), state)};
    if (again.verdict.is_like(outcome.verdict)) {
      reported = std::move(again);
      is_confirmed = true;
      return;
    }
    is_confirmed = judge.judge_with_care(timeline.past(), outcome).verdict.is_violation();
    throw Error(Error::Kind::unjudged, "a simpler state did not fail every time");
  });
  if (!is_confirmed) return std::nullopt;
  if (error || interrupted()) {
    reported = outcome;
    crash = found;
    (blame = describe_losses(crash))->cause = Cause::unexplained(outcome.verdict);
    result.error = error;
  }
  result.image = program_image(judge.settings(), crash.timeline, reported);
  result.crash = crash;
  static_cast<Blame&>(*result.image) = std::move(*blame);
  if (!result.image->circumstance.empty())
    result.image->verdict.message += " when " + result.image->circumstance;
  return result;
}

}  // namespace

ProgramSubject::ProgramSubject(const ProgramSettings& settings)
    : settings_(settings),
      runner_(settings_, scratch_.path("run")),
      judge_(settings_, scratch_.path("check")) {}

faults::RecordOptions ProgramSubject::in_directory(faults::RecordOptions how) const {
  how.root = settings_.program.real_path;
  how.ignored = settings_.program.left_out();
  how.keeps_attributes = true;
  how.point_glob = settings_.program.point_glob;
  return how;
}

Timeline ProgramSubject::first_timeline() const {
  const Activity reading("reading the starting files");
  return {ProgramPast(), in_directory({}).read_root(), settings_.file_system};
}

ProgramRecording ProgramSubject::record(const Timeline& start, faults::RecordOptions how) {
  return runner_.run(start.disk()->model(), as<ProgramPast>(start.past()),
                     in_directory(std::move(how)));
}

Outcome ProgramSubject::judge(const Past& past, CrashState state) {
  Judgement judgement = judge_.judge(past, state);
  return {std::move(state), std::move(judgement)};
}

Polymorphic<Image> ProgramSubject::plain_image(const Timeline& timeline,
                                               const Outcome& outcome) const {
  return program_image(settings_, timeline, outcome);
}

bool ProgramSubject::fails_again(const Timeline& timeline, const Outcome& outcome) {
  return quickest_way(judge_, outcome)(timeline.past(), outcome).verdict.is_violation();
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
  collector.add_verdict(outcome.crash, {}, {});
  return true;
}

// A program's findings are told apart by their causes, which only further checks can find. Those
// may go past the deadline: by a little, or for the first finding by more.
void ProgramSubject::examine(const Timeline& timeline, const Outcome& outcome,
                             Collector& collector) {
  if (judge_.copy().is_watching() && settle_watched_failure(timeline, outcome, collector)) return;
  const uint64_t look = SeenCauses::look_of(timeline, outcome);
  if (const Cause* cause = seen_.recall(look);
      cause != nullptr && !collector.wants_image_of(*cause))
    return collector.add_verdict(outcome.crash, outcome.verdict, *cause);

  Verdict again;
  if (const auto error = best_effort(
          [&] { again = quickest_way(judge_, outcome)(timeline.past(), outcome).verdict; }))
    collector.note(fmt::format("A failed check could not be run again: {}.", error->what()));
  if (!again.is_violation()) return collector.add_unconfirmed(timeline, outcome);
  // Words that differ on the very same state tell no failure from another.
  Outcome failure = outcome;
  if (shape_of(again.telling.value_or("")) != shape_of(outcome.verdict.telling.value_or("")))
    failure.verdict.telling.reset();

  const bool is_first = !collector.has_any_image();
  if (is_first) collector.safeguard(timeline, outcome);
  const Deadline end_of_grace = collector.has_known_causes()
                                    ? kNever
                                    : Clock::now() + settings_.timeout * (is_first ? 4 : 1) / 2;
  std::optional<Capture> captured =
      capture_program(timeline, failure,
                      {judge_,
                       first_run_,
                       {outcome.has_hung ? kTriesAfterHang : kTries, collector.deadline(),
                        std::max(collector.deadline(), end_of_grace)},
                       [&](const Cause& cause) { return collector.wants_image_of(cause); }});
  if (!captured) return collector.add_unconfirmed(timeline, outcome);
  const Cause& cause = *captured->image->cause;
  if (collector.wants_image_of(cause)) judge_.refuse_unfair_failure(timeline.past(), outcome);
  seen_.note(look, cause);
  collector.add_capture(outcome, std::move(*captured));
}

Exit run_in_copy(const Image& image, const std::string& command) {
  const auto* own = dynamic_cast<const ProgramImage*>(&image);
  const Scratch scratch(Scratch::Medium::disk);
  StateCopy copy({}, scratch.path("check"), {});
  return run_attached(command,
                      copy.lay_out(own != nullptr ? past_in(*own) : ProgramPast(),
                                   {.crash = image.crash, .files = image.data}),
                      STDOUT_FILENO);
}

ProgramImage replay(const ProgramImage& saved, const ProgramSettings& settings) {
  const ProgramPast past = past_in(saved);
  ProgramSubject subject(settings);
  const Outcome outcome = subject.judge(past, {.crash = saved.crash, .files = saved.data});
  if (outcome.has_hung && subject.judge(past, outcome).verdict.is_ok())
    fail(Error::Kind::unjudged, "a failure is not repeatable: {} once", outcome.verdict.message);
  ProgramImage today = saved;
  today.verdict = outcome.verdict;
  today.said = outcome.said;
  if (!today.verdict.is_like(saved.verdict)) today.forget_proofs();
  if (!saved.circumstance.empty()) today.verdict.message += " when " + saved.circumstance;
  return today;
}

}  // namespace recount::torture
