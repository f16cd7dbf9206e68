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

bool is_write_to_log(const Operation& operation) {
  constexpr std::array kLogs{"redo/*", "ib_logfile*", "#innodb_redo/*", "pg_wal/*", "*-wal"};
  return operation.kind == Operation::Kind::write &&
         std::any_of(kLogs.begin(), kLogs.end(),
                     [&](const char* glob) { return matches_glob(glob, operation.path); });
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

std::string how_left_unsynced(const Timeline& timeline, const TracedOperation& lost) {
  const std::vector<TracedOperation>& all = timeline.disk()->operations();
  for (auto later = all.rbegin(); later->operation != lost.operation; ++later) {
    if (later->operation->failed && later->operation->inode == lost.operation->inode)
      return ", after a failed sync";
  }
  // Only a log is always synced by its own process. Anything else may simply never be.
  const bool is_inherited =
      is_write_to_log(*lost.operation) && position_after(timeline, lost.operation) == 0;
  return is_inherited ? ", by the recovery from a kill" : "";
}

Cause cause_by_loss(const TriedCrash& crash, const TracedOperation& lost, bool is_ever_safe,
                    const Verdict& failure) {
  const Operation& operation = *lost.operation;
  const KindOfFile file = kind_of_file(operation);
  const std::string change = describe_change(operation, file.words);
  // A table's own file lacks its sync whichever statement writes it. So do the names of InnoDB's
  // files, which it changes by itself.
  const bool is_of_any_statement =
      file.is_of_a_table && (!operation.changes_names() || file.name == "*.ibd");
  const std::string ddl =
      is_of_any_statement ? "" : in_statement(ddl_at(crash.timeline, lost.events_before), file);
  if (!is_ever_safe) {
    return Cause::of(failure, "unfinished " + file.name,
                     fmt::format("{} is not tolerated if it is torn or overtaken", change));
  }
  const std::string what = !operation.changes_names() ? file.name
                           : ddl.empty()              ? "name of " + file.name
                                                      : "names";
  const std::string setting = ddl + how_left_unsynced(crash.timeline, lost);
  return Cause::of_any_rule("unsynced " + what + setting,
                            fmt::format("{} is not synced{}", change, setting));
}

std::string_view what_breaks(const Verdict& verdict) {
  switch (verdict.rule) {
    case Rule::recovers: return verdict.table.empty() ? "recovery fails" : "a table is unusable";
    case Rule::durable: return "an acknowledged change is lost";
    case Rule::atomic: return "a change is half done";
    case Rule::stable: return "an untouched table changes";
    case Rule::consistent: return "a table does not fit its definition or its keys";
    case Rule::replicates: return "a replica differs from its source";
    case Rule::no_reuse:
    case Rule::unique: return "an id comes again";
    default: return "a counter goes wrong";
  }
}

// The statement that the reason names first. Or else the counter is below a row, and it is the one
// that has last raised the table's ids, or is about to.
const Call* source_of_id(const Timeline& timeline, const Verdict& verdict) {
  std::map<uint64_t, const Call*> calls;
  const Call* source = nullptr;
  uint64_t highest = 0;
  for (const Event& event : past_of(timeline).history()) {
    if (event.call) calls[event.call->step] = &*event.call;
    if (!event.answer || calls[event.answer->step] == nullptr ||
        !calls[event.answer->step]->writes_rows())
      continue;
    for (const Change& change : event.answer->changes) {
      for (const Row& row : change.added) {
        if (change.table != verdict.table || row.id <= highest) continue;
        highest = row.id;
        source = calls[event.answer->step];
      }
    }
  }
  if (!verdict.steps.empty()) return calls[verdict.steps.front()];
  const Call* last = past_of(timeline).oracle().under_way();
  return last != nullptr && (last->kind == Call::Kind::insert || last->kind == Call::Kind::update)
             ? last
             : source;
}

std::string words_of_oracle(const Timeline& timeline, const Verdict& verdict) {
  if (!verdict.cause.empty()) return verdict.cause;
  if (verdict.rule == Rule::recovers) return shape_of(verdict.message);
  const Call* source = verdict.rule == Rule::no_reuse ? source_of_id(timeline, verdict) : nullptr;
  return source == nullptr ? ""
                           : "it came from " + to_upper(name_in(Call::kKindNames, source->kind));
}

Cause cause_by_late_ddl(const Call& ddl) {
  std::string what = ddl.gist;
  if (ddl.verb().ends_with("SEQUENCE")) what = ddl.verb();
  if (ddl.verb() == "ALTER TABLE" && what.find("AUTO_INCREMENT") != std::string::npos)
    what = "ALTER TABLE AUTO_INCREMENT";
  return Cause::of_any_rule("answered " + what,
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
  return !verdict.is_violation() || verdict.needs_no_crash || outcome.has_hung ||
         !outcome.crash.event().empty() || !outcome.crash.accident.empty() ||
         (!verdict.cause.empty() && verdict.cause == harness.promise().advice) ||
         (verdict.commit_lost && verdict.is_of_committed() && !verdict.cause.empty());
}

Cause cause_by_verdict(const Timeline& timeline, const Verdict& verdict) {
  if (!verdict.is_violation()) return Cause::named_by(verdict);
  const std::string words = words_of_oracle(timeline, verdict);
  if (!words.empty() && words == past_of(timeline).oracle().promise().advice)
    return Cause::of_any_rule(words, "");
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
  // A commit's write to the log only brings to light what its statements have done.
  if (last.operation &&
      (!is_write_to_log(*last.operation) || ddl_at(timeline, timeline.past().size()) != nullptr))
    return cause_by_place(timeline, verdict, *last.operation);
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
