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
  bool is_of_a_table = false;
};

KindOfFile kind_of_file(const Operation& operation) {
  std::string_view path = operation.moves_name() ? operation.target_path : operation.path;
  if (path.ends_with('~')) path.remove_suffix(1);
  for (const auto& [extension, words] : kFilesOfTables) {
    if (path.ends_with(extension)) return {fmt::format("*{}", extension), std::string(words), true};
  }
  if (operation.node == Node::Kind::directory) return {"/", "a directory"};
  const std::string family = printable(without_numbers(path));
  return {family, family};
}

// The DDL that was under way, or with `is_answered` had just been answered, after that many events.
const Call* ddl_at(const Timeline& timeline, size_t events, bool is_answered = false) {
  const History& history = past_of(timeline).history();
  std::set<uint64_t> answered;
  for (size_t i = std::min(events, history.size()); i-- > 0 && !history[i].crash;) {
    const Event& event = history[i];
    if (event.answer && !std::exchange(is_answered, false)) answered.insert(event.answer->step);
    if (event.call && !event.call->gist.empty())
      return answered.contains(event.call->step) ? nullptr : &*event.call;
    if (event.call && answered.empty()) break;
  }
  return nullptr;
}

// " in ALTER TABLE". MariaDB and MySQL turn some statements into that one.
std::string in_statement(const Call* ddl, const KindOfFile& file) {
  if (ddl == nullptr) return "";
  const std::string verb = ddl->verb();
  const bool alters = file.is_of_a_table && (verb == "OPTIMIZE TABLE" || verb.ends_with(" INDEX"));
  return " in " + (alters ? "ALTER TABLE" : verb);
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
  // A table's own file lacks its sync whichever statement writes it.
  const std::string ddl = file.is_of_a_table && !operation.changes_names()
                              ? ""
                              : in_statement(ddl_at(crash.timeline, lost.events_before), file);
  if (!is_ever_safe) {
    return Cause::of(failure, "unfinished " + file.name,
                     fmt::format("{} is not tolerated if it is torn or overtaken", change));
  }
  return Cause::missing_sync(
      "unsynced " + (operation.changes_names() && !ddl.empty() ? "names" : file.name) + ddl,
      fmt::format("{} is not synced{}", change, ddl));
}

std::string_view what_breaks(const Verdict& verdict) {
  switch (verdict.rule) {
    case Rule::recovers: return verdict.table.empty() ? "recovery fails" : "a table is unusable";
    case Rule::durable: return "an acknowledged change is lost";
    case Rule::atomic: return "a change is half done";
    case Rule::stable: return "an untouched table changes";
    case Rule::consistent: return "a table does not fit its definition or its keys";
    case Rule::no_reuse:
    case Rule::unique: return "an id comes again";
    default: return "a counter goes wrong";
  }
}

std::string words_of_oracle(const Timeline& timeline, const Verdict& verdict) {
  if (!verdict.cause.empty()) return verdict.cause;
  if (verdict.rule == Rule::recovers) return shape_of(verdict.message);
  if (verdict.rule != Rule::no_reuse || verdict.steps.empty()) return "";
  for (const Event& event : past_of(timeline).history()) {
    if (event.call && event.call->step == verdict.steps.front())
      return "handed out by " + to_upper(name_in(Call::kKindNames, event.call->kind));
  }
  return "";
}

Cause cause_by_late_ddl(const Call& ddl) {
  std::string what = ddl.gist;
  if (ddl.verb().ends_with("SEQUENCE")) what = ddl.verb();
  if (ddl.verb() == "ALTER TABLE" && what.find("AUTO_INCREMENT") != std::string::npos)
    what = "ALTER TABLE AUTO_INCREMENT";
  return Cause::missing_sync("answered " + what,
                             what + " does not survive a kill just after it is answered");
}

Cause cause_by_place(const Timeline& timeline, const Verdict& verdict, const Operation& place) {
  const KindOfFile file = kind_of_file(place);
  const std::string ddl = in_statement(ddl_at(timeline, timeline.past().size()), file);
  const std::string words = ddl.empty() ? words_of_oracle(timeline, verdict) : "";
  return Cause::of(verdict,
                   fmt::format("after {}{}; {}", describe_change(place, file.name), ddl, words),
                   fmt::format("after a kill that follows {}{}, {}",
                               describe_change(place, file.words), ddl, what_breaks(verdict)));
}

}  // namespace

bool needs_no_trials(const Harness& harness, const Outcome& outcome) {
  const Verdict& verdict = outcome.verdict;
  return !verdict.is_violation() || outcome.has_hung || !outcome.crash.accident.empty() ||
         (!verdict.cause.empty() && verdict.cause == harness.promise().advice) ||
         (verdict.commit_lost && verdict.is_of_committed() && !verdict.cause.empty());
}

Cause cause_by_verdict(const Timeline& timeline, const Verdict& verdict) {
  if (!verdict.is_violation()) return Cause::named_by(verdict);
  const std::string words = words_of_oracle(timeline, verdict);
  // The message has the server's words, and a setting's.
  const bool says_more =
      !words.empty() && !verdict.table.empty() && !verdict.message.ends_with(words);
  return Cause::of(verdict, words,
                   says_more ? fmt::format("{}: {}", what_breaks(verdict), words) : "");
}

Cause find_cause(TriedCrash crash, Trials& trials) {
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
  trials.move_to_start_of_failure(crash);
  const Timeline& timeline = crash.timeline;
  const Verdict& verdict = trials.judgement_of(timeline, crash.choices).verdict;
  if (timeline.position() == 0) return cause_by_verdict(timeline, verdict);
  const Moment& last = timeline.recording().moments[timeline.position() - 1];
  if (last.operation) return cause_by_place(timeline, verdict, *last.operation);
  const Call* ddl =
      last.kind == Moment::Kind::answer ? ddl_at(timeline, timeline.past().size(), true) : nullptr;
  return ddl != nullptr ? cause_by_late_ddl(*ddl) : cause_by_verdict(timeline, verdict);
}

uint64_t look_of_violation(const Timeline& timeline, const Outcome& outcome) {
  std::set<std::string> more{cause_by_verdict(timeline, outcome.verdict).name};
  if (outcome.choices) {
    const DiskTimeline& disk = *timeline.disk();
    for (const auto& [serial, fate] : fates(disk.dimensions(), *outcome.choices)) {
      const TracedOperation& lost = disk.operations()[disk.index_of(serial)];
      if (is_loss(fate) && lost.operation->changes_names())
        more.insert(in_statement(ddl_at(timeline, lost.events_before), {}));
    }
  }
  return SeenCauses::look_of(timeline, outcome, join({more.begin(), more.end()}, ";"));
}

}  // namespace recount::torture
