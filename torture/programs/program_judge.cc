#include "torture/programs/program_judge.h"

#include <unistd.h>

#include "base/logs.h"
#include "base/os/shortage.h"
#include "base/text.h"
#include "torture/harness/damage.h"
#include "torture/programs/intact.h"
#include "torture/programs/namespaces.h"
#include "torture/programs/program_past.h"
#include "torture/programs/recording_file.h"

namespace recount::torture {
namespace {

using std::chrono::milliseconds;

// From the process that has made it.
struct SentRecording {
  StoredRecording stored;
  std::vector<faults::FailableCall> calls;
  std::optional<faults::FailableCall> failed_call;
  std::string failure;

  RECOUNT_FIELDS(stored, calls, failed_call, failure)
};

// Where there are two, each gets a heading.
std::string all_said(const CheckReport& report) {
  const std::string& server =
      report.server_failure ? report.server_failure->said : report.server_said;
  if (server.empty() || report.said.empty()) return report.said + server;
  return fmt::format("== The command said:\n{}\n== The server said:\n{}", report.said, server);
}

// A command that hangs is cut off anywhere, so its words tell nothing.
Judgement broken(Rule rule, std::string message, std::string ending, const std::string& said,
                 bool has_hung) {
  constexpr size_t kTellingCharacters = 300;
  const std::string excerpt = excerpt_of(said);
  Verdict verdict = Verdict::violation(rule, "", std::move(message),
                                       excerpt.empty() ? "" : "it said: " + excerpt);
  verdict.ending = std::move(ending);
  if (!has_hung)
    verdict.telling = printable(abridged(join(telling_lines_of(said), " | "), kTellingCharacters));
  return {.verdict = std::move(verdict), .has_hung = has_hung};
}

// By this status a command says that it has noticed damage: EX_DATAERR.
constexpr int kNoticedDamage = 65;

Judgement::Trouble trouble_in(const CheckReport& report) {
  constexpr int kSignalInAShell = 128;
  const Exit& exit = report.server_failure ? report.server_failure->exit : report.exit;
  if (exit.signal != 0 || faults::is_fault_signal(exit.status - kSignalInAShell))
    return Judgement::Trouble::signal;
  return report.server_failure || exit.status == kNoticedDamage ? Judgement::Trouble::error
                                                                : Judgement::Trouble::none;
}

Judgement with_all_said(Judgement judgement, const CheckReport& report) {
  judgement.trouble = trouble_in(report);
  judgement.said = all_said(report);
  return judgement;
}

Judgement judge_server(const CheckReport& report) {
  const std::optional<ServerFailure>& failure = report.server_failure;
  return failure ? broken(Rule::recovers, failure->what, failure->what, failure->said,
                          failure->has_hung)
                 : Judgement();
}

Judgement judge_check(const CheckReport& report) {
  if (report.server_failure || report.exit.succeeded()) return judge_server(report);
  return broken(Rule::check, "the check " + report.exit.describe(), report.exit.describe(),
                report.said, report.exit.timed_out);
}

Judgement judge_answer(const CheckReport& report, std::string_view output) {
  if (report.server_failure) return judge_server(report);
  const std::optional<std::string> next = whole_number(report.answer);
  if (report.exit.succeeded() && next) return {judge_next_id(output, *next)};
  const std::string ending =
      report.exit.succeeded() ? "printed no whole number" : report.exit.describe();
  return broken(Rule::recovers, "the command for the next id " + ending, ending, report.said,
                report.exit.timed_out);
}

}  // namespace

ProgramJudge::ProgramJudge(const ProgramSettings& settings, const std::string& folder)
    : settings_(settings) {
  copy_.emplace(settings, folder, Precautions());
}

// With --isolate, the real directory is out of their sight already.
bool ProgramJudge::can_shield() const {
  return settings_.checks.has_commands() && !settings_.checks.isolates &&
         succeeds_apart([&] { Shield(copy_->real_directory()).inspect(); });
}

void ProgramJudge::take_precautions(const Precautions& precautions) {
  if (precautions == this->precautions()) return;
  const std::string folder = copy_->folder();
  copy_.emplace(settings_, folder, precautions);
}

std::vector<std::string> ProgramJudge::take_warnings() {
  std::vector<std::string> warnings;
  if (copy_->has_found_unseen_writes()) {
    warnings.emplace_back(
        "A process that no check had started wrote to a large file of a state. Some checks may "
        "have seen what it wrote for earlier ones.");
  }
  if (has_read_real_directory_) warnings.emplace_back(kReadsRealDirectory);
  if (const auto name = std::exchange(unexplained_change_, std::nullopt)) {
    warnings.push_back(fmt::format(
        "While checks ran, {} changed in the real directory. A check may have done that.",
        printable(*name)));
  }
  return warnings;
}

CheckRequest ProgramJudge::prepare(const std::string& command, const Past& past,
                                   const CrashState& state) {
  if (!on_disk_ && !copy_->has_room_for(state.files)) {
    remove_tree(copy_->path());
    const Precautions kept = precautions();
    copy_.emplace(settings_, on_disk_.emplace(Scratch::Medium::disk).path("check"), kept);
  }
  return {.command = command,
          .patience_ms = static_cast<uint64_t>(settings_.timeout.count()),
          .surroundings = copy_->lay_out(past, state)};
}

Judgement ProgramJudge::judge_by(const Run& run, const Past& past, const CrashState& state) {
  if (!settings_.checks.has_commands()) {
    const IntactRule* intact = as<ProgramPast>(past).intact;
    require(intact != nullptr, "with no command, the recording has the rule");
    return {intact->judge(state.files)};
  }
  Judgement judgement;
  if (!settings_.checks.check.empty() || settings_.checks.next_id.empty()) {
    const CheckReport report = run(prepare(settings_.checks.check, past, state));
    judgement = with_all_said(judge_check(report), report);
  }
  if (!judgement.verdict.is_ok() || settings_.checks.next_id.empty()) return judgement;
  CheckRequest request = prepare(settings_.checks.next_id, past, state);
  request.wants_answer = true;
  const CheckReport report = run(request);
  return with_all_said(judge_answer(report, as<ProgramPast>(past).output), report);
}

Judgement ProgramJudge::judge(const Past& past, const CrashState& state) {
  const std::optional<faults::Injection> bad_reads = failing_reads_of(state.crash);
  std::vector<faults::FailableCall> unused;
  const auto run = [&](const CheckRequest& request) {
    return bad_reads ? run_recorded(request, state, {.injection = bad_reads}, unused)
                     : copy_->run(request);
  };
  Judgement judgement = judge_timed(run, past, state);
  if (!state.crash.damage) return judgement;
  return held_to_detects(std::move(judgement), *state.crash.damage, true);
}

std::vector<faults::FailableCall> ProgramJudge::reads_of(const Past& past,
                                                         const CrashState& state) {
  std::vector<faults::FailableCall> reads;
  const auto run = [&](const CheckRequest& request) {
    return run_recorded(request, state, {.lists_calls = true, .lists_reads = true}, reads);
  };
  // A check may do what the recorder refuses, or fail under it. Then no read can be made to fail.
  bool passes = false;
  best_effort([&] { passes = judge_by(run, past, state).verdict.is_ok(); });
  return passes ? reads : std::vector<faults::FailableCall>();
}

CheckReport ProgramJudge::run_recorded(const CheckRequest& request, const CrashState& state,
                                       faults::RecordOptions how,
                                       std::vector<faults::FailableCall>& calls) {
  const std::string report_path = request.surroundings.path("report");
  write_file(report_path, "");
  how.root = copy_->place();
  how.ignored = settings_.program.ignored;
  const std::string listed = among_commands([&] {
    return encode(faults::record(faults::Disk(state.files, settings_.file_system), how, [&] {
                    write_file(report_path, encode(run_check(settings_.checks, request)));
                  }).calls);
  });
  copy_->forget();
  if (interrupted()) throw Interrupted();
  for (auto& call : decode<std::vector<faults::FailableCall>>(listed))
    calls.push_back(std::move(call));
  return decode<CheckReport>(read_file(report_path));
}

Judgement ProgramJudge::judge_timed(const Run& run, const Past& past, const CrashState& state) {
  const Clock::time_point started = Clock::now();
  const auto run_patiently = [&](const CheckRequest& request) {
    CheckReport report = run(request);
    if (report.server_failure) report.server_failure->refuse_if_of_ready_command();
    has_read_real_directory_ |= report.has_read_real_directory;
    return report;
  };
  Judgement judgement = judge_by(run_patiently, past, state);
  if (!judgement.verdict.is_ok() && settings_.checks.has_commands() &&
      has_no_disk_space(copy_->folder()))
    refuse_for_lack_of_space(judgement.verdict);
  if (!judgement.has_hung)
    slowest_pass_ = std::max(Clock::now() - started, slowest_pass_.value_or(Clock::duration()));
  if (const std::optional<std::string> name = copy_->take_real_change()) {
    watch(past, state);
    unexplained_change_ = name;
  }
  return judgement;
}

Judgement ProgramJudge::judge_with_care(const Past& past, const CrashState& state) {
  copy_->forget();
  return judge_timed([&](const CheckRequest& request) { return copy_->run_unwatched(request); },
                     past, state);
}

Judgement ProgramJudge::judge_impatiently(const Past& past, const CrashState& state) {
  constexpr int kMargin = 4;
  constexpr milliseconds kShortest(500);
  const milliseconds patience = slowest_pass_
                                    ? std::chrono::ceil<milliseconds>(kMargin * *slowest_pass_)
                                    : settings_.timeout / kMargin;
  const auto run = [&](CheckRequest request) {
    request.patience_ms = std::min(std::max(patience, kShortest), settings_.timeout).count();
    return copy_->run(request);
  };
  return judge_by(run, past, state);
}

void ProgramJudge::trace(const CheckRequest& request, Watched& watched) const {
  const RealDirectory& real = copy_->real_directory();
  faults::RecordOptions options{.root = join_path(copy_->folder(), "unused"),
                                .keeps_attributes = true,
                                .lists_lookups = true};
  if (!settings_.checks.isolates) {
    options.before_change = [&](const std::string& path, bool /*only_adds*/) {
      if (!watched.real_write) watched.real_write = real.guarded_name(path);
      if (watched.real_write) real.refuse_write_to(*watched.real_write);
    };
  }
  make_directories(options.root);
  try {
    const faults::Trace trace =
        faults::record(faults::Disk({}, faults::FileSystem::posix), options, [&] {
          write_file(request.surroundings.path("report"),
                     encode(run_check(settings_.checks, request)));
        });
    for (const auto& [path, opens] : trace.lookups) watched.lookups[path] |= opens;
    watched.reads_output |= trace.lookups.contains(request.surroundings.output_path());
    watched.has_run_out_of_space |= trace.has_run_out_of_space;
  } catch (const Error&) {
    if (!watched.real_write) throw;
  }
}

std::optional<ProgramJudge::Watched> ProgramJudge::watch(const Past& past,
                                                         const CrashState& state) {
  if (!settings_.checks.has_commands()) return std::nullopt;
  Watched watched;
  const auto run = [&](const CheckRequest& request) {
    const std::string report_path = request.surroundings.path("report");
    write_file(report_path, "");
    watched = decode<Watched>(among_commands([&] {
      trace(request, watched);
      return encode(watched);
    }));
    return decode<CheckReport>(read_file(report_path));
  };
  // A check may do what the recorder refuses. And one that it has stopped has left no report.
  try {
    watched.verdict = judge_by(run, past, state).verdict;
    return watched;
  } catch (const Error&) {
    if (watched.real_write) copy_->real_directory().refuse_write_to(*watched.real_write);
  } catch (const Interrupted&) {
    // Whatever comes next will notice.
  }
  return std::nullopt;
}

// A command may remove what it has written before it ends, and so leave no sign of a full disk.
// What it says proves nothing, and may have been lost on that very disk.
void ProgramJudge::refuse_unfair_failure(const Past& past, const Outcome& outcome) {
  const auto watched = outcome.has_hung ? std::nullopt : watch(past, outcome);
  if (watched ? watched->has_run_out_of_space : lacks_disk_space(copy_->folder()))
    refuse_for_lack_of_space(outcome.verdict);
}

void ProgramJudge::refuse_for_lack_of_space(const Verdict& verdict) const {
  fail(Error::Kind::unjudged,
       "the scratch directory is full, or nearly so, and {}. Make room in {}, or set TMPDIR to "
       "another place",
       verdict.message, parent_path(parent_path(copy_->folder())));
}

std::string ProgramJudge::among_commands(const std::function<std::string()>& work) const {
  if (settings_.checks.isolates) return run_isolated(copy_->path(), copy_->place(), work);
  return run_apart([&] {
    std::optional<Shield> shield;
    if (precautions().is_shielded) shield.emplace(copy_->real_directory());
    return work();
  });
}

RecordingPtr ProgramJudge::record_recovery(const Timeline& crashed, const Past& past,
                                           faults::RecordOptions how) {
  const std::string& first_command =
      settings_.checks.check.empty() ? settings_.checks.next_id : settings_.checks.check;
  const CheckRequest request = prepare(settings_.checks.serve.empty() ? first_command : "", past,
                                       {.files = crashed.files()});
  how.root = copy_->place();
  how.ignored = settings_.program.ignored;
  how.keeps_attributes = how.takes_stacks = true;
  const auto record = [&] {
    const auto recover = [&] {
      std::optional<Shield> shield;
      if (precautions().is_shielded) shield.emplace(copy_->real_directory());
      ::_exit(judge_check(run_check(settings_.checks, request)).verdict.is_ok() ? 0 : 1);
    };
    return ProgramRecording::of(record_process(crashed.disk()->model(), how, recover),
                                copy_->place());
  };
  if (!settings_.checks.isolates) return std::make_shared<const ProgramRecording>(record());
  auto sent = decode<SentRecording>(among_commands([&] {
    const ProgramRecording made = record();
    return encode(
        SentRecording{StoredRecording::of(made), made.calls, made.failed_call, made.failure});
  }));
  ProgramRecording recording = std::move(sent.stored).recording();
  recording.calls = std::move(sent.calls);
  recording.failed_call = std::move(sent.failed_call);
  recording.failure = std::move(sent.failure);
  return std::make_shared<const ProgramRecording>(std::move(recording));
}

}  // namespace recount::torture
