#include "torture/sql/findings/sql_cause.h"

#include <algorithm>

#include "base/shapes.h"

namespace recount::torture {
namespace {

using faults::Operation;

// The files that MariaDB and MySQL name after a table.
constexpr auto kFilesOfTables = std::to_array<std::pair<std::string_view, std::string_view>>({
    {".frm", "a table's definition"},
    {".par", "a table's list of partitions"},
    {".ibd", "an InnoDB table's file"},
    {".MAD", "an Aria table's rows"},
    {".MAI", "an Aria table's index"},
    {".MYD", "a MyISAM table's rows"},
    {".MYI", "a MyISAM table's index"},
    {".CSV", "a CSV table's rows"},
    {".CSM", "a CSV table's state"},
    {".ARZ", "an ARCHIVE table's file"},
    {".MRG", "a MERGE table's list"},
    {".sdi", "a table's serialised definition"},
    {".TRG", "a table's triggers"},
    {".TRN", "a trigger's name"},
    {".opt", "a database's options"},
});

struct KindOfFile {
  std::string name;   // "*.frm"
  std::string words;  // "a table's definition"
};

KindOfFile kind_of_file(const Operation& operation) {
  std::string_view path = operation.moves_name() ? operation.target_path : operation.path;
  if (path.ends_with('~')) path.remove_suffix(1);
  for (const auto& [extension, words] : kFilesOfTables) {
    if (path.ends_with(extension)) return {fmt::format("*{}", extension), std::string(words)};
  }
  if (operation.node == Node::Kind::directory) return {"/", "a directory"};
  const std::string family = printable(without_numbers(path));
  return {family, family};
}

// " in ALTER TABLE"; empty unless DDL was under way when that operation was made.
std::string ddl_of(const Timeline& timeline, const TracedOperation& traced) {
  const History& history = past_of(timeline).history();
  std::set<uint64_t> answered;
  for (size_t i = std::min<size_t>(traced.events_before, history.size()); i-- > 0;) {
    const Event& event = history[i];
    if (event.crash) break;
    if (event.answer) answered.insert(event.answer->step);
    if (event.call && !event.call->gist.empty())
      return answered.contains(event.call->step) ? "" : " in " + event.call->verb();
  }
  return "";
}

// Where the crash comes just after that operation; 0 if an earlier generation has made it.
size_t position_after(const Timeline& timeline, const OperationPtr& operation) {
  size_t position = timeline.position();
  while (position > 0 && timeline.recording().moments[position - 1].operation != operation)
    --position;
  return position;
}

Cause cause_by_loss(const TriedCrash& crash, const TracedOperation& lost, bool is_ever_safe,
                    const Verdict& failure) {
  const Operation& operation = *lost.operation;
  const KindOfFile file = kind_of_file(operation);
  const std::string change = describe_change(operation, file.words);
  const std::string ddl = ddl_of(crash.timeline, lost);
  if (!is_ever_safe) {
    return Cause::of(failure, "unfinished " + file.name,
                     fmt::format("{} is not tolerated if it is torn or overtaken", change));
  }
  return Cause::missing_sync(
      "unsynced " + (operation.changes_names() && !ddl.empty() ? "names" : file.name) + ddl,
      fmt::format("{} is not synced{}", change, ddl));
}

std::string_view what_breaks(Rule rule) {
  switch (rule) {
    case Rule::recovers: return "a table is unusable";
    case Rule::durable: return "an acknowledged change is lost";
    case Rule::atomic: return "a change is half done";
    case Rule::stable: return "an untouched table changes";
    case Rule::consistent: return "a table does not fit its definition or its keys";
    case Rule::no_reuse:
    case Rule::unique: return "an id comes again";
    default: return "a counter goes wrong";
  }
}

// `place` is the operation with which the failure begins, if it begins with one.
Cause cause_without_loss(const Timeline& timeline, const Verdict& verdict, const Operation* place) {
  if (!verdict.is_violation()) return Cause::named_by(verdict);
  std::vector<std::string> parts;
  if (!verdict.cause.empty()) {
    parts.push_back(verdict.cause);
  } else if (verdict.rule == Rule::recovers) {
    parts.push_back(shape_of(verdict.message));
  } else if (verdict.rule == Rule::no_reuse && !verdict.steps.empty()) {
    for (const Event& event : past_of(timeline).history()) {
      if (event.call && event.call->step == verdict.steps.front())
        parts.push_back("id from " + to_upper(name_in(Call::kKindNames, event.call->kind)));
    }
  }
  std::string name = join(parts, ", ");
  if (place != nullptr) {
    const KindOfFile file = kind_of_file(*place);
    name += fmt::format("; at {} {}", static_cast<int>(place->kind), file.name);
    parts.push_back("from " + describe_change(*place, file.words) + " on");
  }
  // The server's words are in the message already.
  if (verdict.rule == Rule::recovers && verdict.table.empty()) return Cause::of(verdict, name);
  return Cause::of(
      verdict, name,
      parts.empty() ? "" : fmt::format("{}: {}", what_breaks(verdict.rule), join(parts, ", ")));
}

}  // namespace

bool needs_no_trials(const Harness& harness, const Outcome& outcome) {
  const Verdict& verdict = outcome.verdict;
  return !verdict.is_violation() || outcome.has_hung || !outcome.crash.accident.empty() ||
         (!verdict.cause.empty() && verdict.cause == harness.promise().advice) ||
         (verdict.commit_lost && verdict.is_of_committed() && !verdict.cause.empty());
}

Cause cause_by_verdict(const Timeline& timeline, const Verdict& verdict) {
  return cause_without_loss(timeline, verdict, nullptr);
}

Cause find_cause(const Harness& harness, TriedCrash crash, Trials& trials) {
  const DiskTimeline& disk = *crash.timeline.disk();
  const auto all = fates(disk.dimensions(), crash.choices);
  const auto first =
      std::find_if(all.begin(), all.end(), [](const auto& each) { return is_loss(each.second); });
  if (first != all.end()) {
    const TracedOperation lost = disk.operations()[disk.index_of(first->first)];
    const size_t made = position_after(crash.timeline, lost.operation);
    // A write that comes too late is as good as lost, and then a kill before it fails too.
    TriedCrash before{crash.timeline.at(made - std::min<size_t>(made, 1))};
    before.choices = all_kept(before.timeline.disk()->dimensions());
    if (made == 0 || !trials.fails(before.timeline, before.choices)) {
      const Timeline after = crash.timeline.at(made);
      const faults::Loss loss(disk.dimensions(), crash.choices);
      const bool is_ever_safe =
          made == 0 || !trials.fails(after, loss.at(after.disk()->dimensions()));
      return cause_by_loss(crash, lost, is_ever_safe, trials.failure());
    }
    crash = std::move(before);
  }
  // A witness's oracle knows the DDL, and a server's own threads would blur the place.
  const bool seeks_place = !harness.settings().is_witnessed &&
                           harness.traits().recovery_cost == RecoveryCost::library_call;
  if (seeks_place) trials.move_to_start_of_failure(crash);
  const Timeline& timeline = crash.timeline;
  const OperationPtr place = seeks_place && timeline.position() > 0
                                 ? timeline.recording().moments[timeline.position() - 1].operation
                                 : nullptr;
  return cause_without_loss(timeline, trials.judgement_of(timeline, crash.choices).verdict,
                            place.get());
}

uint64_t look_of_violation(const Timeline& timeline, const Outcome& outcome) {
  std::set<std::string> more{cause_by_verdict(timeline, outcome.verdict).name};
  if (outcome.choices) {
    const DiskTimeline& disk = *timeline.disk();
    for (const auto& [serial, fate] : fates(disk.dimensions(), *outcome.choices)) {
      if (is_loss(fate)) more.insert(ddl_of(timeline, disk.operations()[disk.index_of(serial)]));
    }
  }
  return SeenCauses::look_of(timeline, outcome, join({more.begin(), more.end()}, ";"));
}

}  // namespace recount::torture
