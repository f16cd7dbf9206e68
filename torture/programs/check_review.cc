#include "torture/programs/check_review.h"

#include <algorithm>
#include <filesystem>

#include "base/text.h"
#include "torture/programs/intact.h"
#include "torture/programs/program_judge.h"
#include "torture/programs/program_past.h"

namespace recount::torture {
namespace {

using faults::Operation;
using Lookups = std::map<std::string, bool>;

// How closely some commands have looked at a directory. Every shell examines its working
// directory, so that is no look at all.
enum class Look : uint8_t { none, glance, at_what_matters };

Look look_at(const std::string& root, const std::set<std::string>& what_matters,
             const Lookups& lookups, const std::string& except_below = "/nowhere") {
  Look look = Look::none;
  for (const auto& [path, opens] : lookups) {
    if (path == except_below || path_below(except_below, path)) continue;
    const std::optional<std::string> relative =
        path == root ? std::nullopt : path_below(root, path);
    if (relative && what_matters.contains(*relative)) return Look::at_what_matters;
    if (relative || (path == root && opens)) look = Look::glance;
  }
  return look;
}

Precautions precautions_for(const ProgramRecording& recording, const std::string& real,
                            bool can_shield) {
  Precautions precautions{can_shield};
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const Operation& operation = recording.operation_at(i);
    if (operation.changes_files())
      precautions.changed_files.insert({operation.path, operation.target_path});
  }
  for (const auto& [path, node] : recording.files) {
    const std::string target = node.kind == Node::Kind::symlink ? node.content.bytes() : "";
    std::error_code unreachable;
    if (target.starts_with('/') && !path_below(real, target))
      precautions.link_targets.insert(std::filesystem::weakly_canonical(target, unreachable));
  }
  precautions.link_targets.erase("");
  return precautions;
}

// Throws if they have looked more closely at the real directory than at the state.
std::optional<std::string> doubt_about_looks(const ProgramRecording& recording,
                                             const Lookups& lookups, ProgramJudge& judge,
                                             const ProgramSettings& settings) {
  std::set<std::string> paths = judge.precautions().changed_files;
  const std::string& real = settings.program.real_path;
  const std::string& copy = judge.copy().place();
  const Look at_real = copy == real ? Look::none : look_at(real, paths, lookups, parent_path(copy));
  for (const auto& file : recording.files) paths.insert(file.first);
  const Look at_copy = look_at(copy, paths, lookups);
  if (at_real == Look::at_what_matters && at_copy == at_real) return kReadsRealDirectory;
  if (at_real <= at_copy) {
    if (at_copy != Look::none) return std::nullopt;
    return "At the end of the run, the check read nothing of the state.";
  }
  fail(Error::Kind::unjudged,
       "the {} reads the real directory, {}, and nothing of the crash state. Name the files from "
       "{}$RECOUNT_DATA, or pass --isolate",
       settings.checks.serve.empty() ? "check" : "server or the check", real,
       settings.checks.serve.empty() ? "its working directory or from " : "");
}

std::string describe(const Verdict& verdict) {
  return verdict.message + (verdict.reason.empty() ? "" : "; ") + on_one_line(verdict.reason);
}

[[noreturn]] void refuse_unrepeated(const Verdict& verdict) {
  fail(Error::Kind::unjudged,
       "a failure is not repeatable: with no crash at all, {}; and later it passed on the same "
       "state",
       describe(verdict));
}

// Stopping a program is a crash, so a failure there counts against it, if the check can pass at
// all.
void refuse_failing_check(ProgramJudge& judge, const Generation& generation,
                          const Verdict& verdict) {
  if (generation.recording->ending != Ending::time_up)
    fail(Error::Kind::unjudged, "with no crash at all, {}", describe(verdict));
  const Timeline start = generation.at(0);
  if (!judge.judge_with_care(start.past(), start.power_loss({})).verdict.is_violation()) return;
  fail(Error::Kind::unjudged,
       "both before the program began and where it was stopped, when half of --time had gone, {}",
       describe(verdict));
}

// Being watched may be what it has failed of, or being in a namespace, where sudo does not work.
// But then it fails whenever that is so. The shield stays unless it is to blame.
void review_failure(ProgramJudge& judge, const Generation& generation, const Timeline& end,
                    const std::optional<ProgramJudge::Watched>& watched) {
  const auto set_shielded = [&](bool is_shielded) {
    Precautions precautions = judge.precautions();
    precautions.is_shielded = is_shielded;
    judge.take_precautions(precautions);
  };
  const auto try_with_shield = [&](bool is_shielded) {
    set_shielded(is_shielded);
    return judge.judge_with_care(end.past(), end.ending()).verdict;
  };
  const bool was_shielded = judge.precautions().is_shielded;
  const Verdict verdict = try_with_shield(was_shielded);
  if (verdict.is_ok()) {
    const auto again = watched ? judge.watch(end.past(), end.ending()) : std::nullopt;
    if (again && again->verdict.is_ok()) refuse_unrepeated(watched->verdict);
  } else if (was_shielded && try_with_shield(false).is_ok()) {
    if (try_with_shield(true).is_ok()) refuse_unrepeated(verdict);
    set_shielded(false);
  } else {
    set_shielded(was_shielded);
    refuse_failing_check(judge, generation, verdict);
  }
}

// A buffer that is flushed at exit comes after all of the work, or as one write of many lines. A
// server's own stop may still follow.
bool came_only_at_exit(const ProgramRecording& recording, bool has_server) {
  size_t writes = 0;
  bool has_work_after = false;
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const Operation& operation = recording.operation_at(i);
    if (operation.kind == Operation::Kind::output) {
      writes += operation.is_error_output ? 0 : 1;
    } else {
      has_work_after |= writes > 0;
    }
  }
  const auto lines = std::count(recording.output.begin(), recording.output.end(), '\n');
  return !has_work_after || (has_server && writes == 1 && lines > 1);
}

std::optional<std::string> doubt_about_output(const ProgramRecording& recording,
                                              const ProgramSettings& settings) {
  const char* reader = settings.checks.next_id.empty() ? "The check reads $RECOUNT_OUTPUT, but that"
                                                       : "The program's output";
  if (recording.output.empty()) return fmt::format("{} was empty.", reader);
  if (!came_only_at_exit(recording, !settings.checks.serve.empty())) return std::nullopt;
  return fmt::format("{} arrived only at exit, so no earlier crash was held to it{}.", reader,
                     settings.program.uses_terminal ? "" : "; if it is buffered, pass --terminal");
}

}  // namespace

Review review_checks(ProgramJudge& judge, const Generation& generation) {
  const ProgramSettings& settings = judge.settings();
  const Checks& checks = settings.checks;
  const auto& recording = as<ProgramRecording>(*generation.recording);
  if (!checks.next_id.empty() && !largest_printed_id(recording.output)) {
    fail(Error::Kind::unjudged,
         "the program {}, and printed no id: --next-id needs lines that are whole numbers",
         recording.exit.describe());
  }
  std::vector<std::string> caveats;
  const Timeline end = generation.at(recording.moments.size());
  const bool can_shield = judge.can_shield();
  judge.take_precautions(precautions_for(recording, settings.program.real_path, can_shield));
  const std::optional<ProgramJudge::Watched> watched = judge.watch(end.past(), end.ending());
  if (watched) {
    const auto doubt = doubt_about_looks(recording, watched->lookups, judge, settings);
    if (doubt && watched->verdict.is_ok()) caveats.push_back(*doubt);
  }
  if (!watched || !watched->verdict.is_ok()) review_failure(judge, generation, end, watched);

  const bool reads_output = !checks.next_id.empty() || (watched && watched->reads_output) ||
                            checks.check.find("RECOUNT_OUTPUT") != std::string::npos;
  if (const auto doubt = reads_output ? doubt_about_output(recording, settings) : std::nullopt)
    caveats.push_back(*doubt);
  if (recording.intact && !recording.intact->has_subject) {
    caveats.emplace_back(
        "The program changed or replaced no file that was there before, so the rule intact had "
        "nothing to hold it to; pass --check.");
  }
  return {caveats, judge.precautions(), can_shield && !judge.precautions().is_shielded};
}

std::vector<std::string> remarks_on(const ProgramRecording& recording) {
  std::vector<std::string> remarks;
  if (recording.ending == Ending::time_up) {
    remarks.emplace_back(
        "The program was stopped, as it was still running when half of --time had gone. Only what "
        "it did until then is judged.");
  } else if (!recording.exit.succeeded()) {
    remarks.push_back(fmt::format("The program failed: it {}.", recording.exit.describe()));
  }
  for (const std::string& remark : recording.remarks)
    remarks.push_back(fmt::format("With no crash, {}.", printable(remark)));
  return remarks;
}

}  // namespace recount::torture
