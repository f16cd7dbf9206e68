#include "torture/sql/oracle/parsed_account.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

using Kind = Call::Kind;

// The ids that a statement put into rows; not those of rows that it changed in other columns.
std::vector<uint64_t> new_ids(const Change& change) {
  std::set<uint64_t> old_ids{0};
  for (const Row& row : change.removed) old_ids.insert(row.id);
  std::vector<uint64_t> ids;
  for (const Row& row : change.added) {
    if (!old_ids.contains(row.id)) ids.push_back(row.id);
  }
  return ids;
}

Verdict check_replicates(const Call& call, const Answer& answer) {
  const std::vector<uint64_t>& ids = answer.generated;
  for (size_t i = 1; i < ids.size(); ++i) {
    const uint64_t increment = std::max<uint64_t>(call.increment, 1);
    const uint64_t replayed =
        (ids[i - 1] + increment - call.offset) / increment * increment + call.offset;
    if (ids[i] == replayed) continue;
    return Verdict::violation(
        Rule::replicates, call.tables.front(),
        fmt::format("a replica of table `{}` would get other ids", call.tables.front()),
        Reason::of("row {} of {} got id {}; replayed from its first id, {}, it gets {}", i + 1,
                   Reason::step(call.step), ids[i], ids[0], replayed));
  }
  return {};
}

// A value that is stored wrongly looks the same before a crash and after it.
Verdict check_values(const Call& call, const Answer& answer) {
  const std::optional<std::string> problem =
      answer.changes.empty() ? std::nullopt : mismatch(call, answer.changes.front());
  if (!problem) return {};
  const std::string& table = call.tables.front();
  return Verdict::violation(Rule::atomic, table,
                            fmt::format("table `{}` is not as step {} leaves it", table, call.step),
                            fmt::format("{}: {}", abridged(call.sql), *problem));
}

// For a table whose export was acknowledged. Any other error may be the script's own doing.
Verdict check_import(const Call& call, const Answer& answer) {
  constexpr std::string_view kTablespaceMissing = "error 1812";
  if (!answer.error.starts_with(kTablespaceMissing)) return {};
  const std::string& table = call.tables.front();
  return Verdict::violation(Rule::durable, table,
                            fmt::format("the export of table `{}` is lost", table),
                            Reason::of("{} gave: {}", Reason::step(call.step), answer.error));
}

const OpenCall* unfinished_ddl(const OpenCalls& under_way) {
  for (const auto& entry : under_way) {
    if (entry.second.call.is_ddl()) return &entry.second;
  }
  return nullptr;
}

bool cancel_out(const std::vector<Change>& changes) {
  std::map<std::string, std::multiset<Row>> added;
  std::map<std::string, std::multiset<Row>> removed;
  for (const Change& change : changes) {
    added[change.table].insert(change.added.begin(), change.added.end());
    removed[change.table].insert(change.removed.begin(), change.removed.end());
  }
  return added == removed;
}

}  // namespace

void ParsedAccount::begin(const OpenCall& open, const OpenCalls& others) {
  const Call& call = open.call;
  now_ = open.began;
  if ((call.writes_rows() || call.takes_whole_tables()) && call.tables.empty()) {
    fail(Error::Kind::damage, "step {} of the history names no table", call.step);
  }
  if (call.kind == Kind::export_table) {
    for (const std::string& table : call.tables) exports_.erase(table);
  }
  if (const auto table = call.writes_rows() ? tables_.find(call.tables.front()) : tables_.end();
      table != tables_.end()) {
    uint64_t by_others = 0;
    for (const auto& entry : others) {
      if (entry.second.call.tables == call.tables)
        by_others += std::min(entry.second.call.reservable, kUnbounded >> 16);
    }
    table->second.counter.tried(call, by_others);
  }
}

Verdict ParsedAccount::finish(const OpenCall& open, const Answer& answer, EventIndex now) {
  now_ = now;
  const Call& call = open.call;
  const bool ok = answer.error.empty();
  const bool refused = call.kind == Kind::commit && (!ok || answer.in_transaction);
  if (call.commits && !refused) end_transaction(open, true, ok);
  note_writes(call, answer);
  if (call.autocommit) {
    end_transaction(open, true, ok);
  } else if (!answer.in_transaction) {
    end_transaction(open, false, ok && call.kind == Kind::rollback && promise_.rollback_is_barrier);
  }
  if (call.kind == Kind::import && exports_.contains(call.tables.front()))
    blame(check_import(call, answer));
  if (!ok && !answer.took_effect) return std::exchange(broken_, {});
  if (call.is_ddl()) define(open, answer.rows.value_or(std::vector<Row>()), answer.definition);
  if (call.kind == Kind::export_table) note_export(call);
  if (call.kind == Kind::flush) add_barrier(open, promise_.flush);
  if (call.is_ddl()) add_barrier(open, Strength::power);
  if (call.kind == Kind::checkpoint || call.kind == Kind::stop)
    add_barrier(open, promise_.checkpoint);
  return std::exchange(broken_, {});
}

void ParsedAccount::note_writes(const Call& call, const Answer& answer) {
  // A failed statement leaves nothing, and a deadlock takes back the whole transaction.
  if (!answer.error.empty() && promise_.transactional) {
    if (answer.changes.empty() || (!call.autocommit && !answer.in_transaction)) return;
    const std::string& table = answer.changes.front().table;
    return blame(Verdict::violation(
        Rule::atomic, table, fmt::format("a failed statement has changed table `{}`", table),
        Reason::of("{} gave: {}", Reason::step(call.step), answer.error)));
  }
  if (answer.changes.empty() && answer.generated.empty()) return;
  Transaction& transaction = transactions_[call.connection];
  transaction.changes.insert(transaction.changes.end(), answer.changes.begin(),
                             answer.changes.end());
  rows_.wrote(answer.changes, call.step);
  if (call.kind == Kind::rollback_to && !promise_.undone_commit_is_barrier &&
      cancel_out(transaction.changes))
    transaction.changes.clear();
  if (!call.writes_rows() || !answer.error.empty()) return;
  blame(check_values(call, answer));
  const auto table = tables_.find(call.tables.front());
  if (table == tables_.end()) return;
  const std::vector<uint64_t> ids =
      answer.changes.empty() ? answer.generated : new_ids(answer.changes.front());
  blame(table->second.counter.handed_out(promise_, call, answer, ids, now_));
  if (promise_.consecutive && generated_every_row(call, answer)) {
    transaction.on_commit = worse(transaction.on_commit, check_replicates(call, answer));
  }
}

void ParsedAccount::end_transaction(const OpenCall& open, bool committed, bool is_barrier) {
  const Call& call = open.call;
  const auto ended = transactions_.extract(call.connection);
  if (!ended) return;
  const Transaction& transaction = ended.mapped();
  const bool changed_rows = !transaction.changes.empty();
  for (auto& table : tables_) {
    table.second.counter.transaction_ended(promise_, call.connection, committed, changed_rows,
                                           call.step, now_);
  }
  if (committed) {
    rows_.committed(call.lane, transaction.changes, call.step, now_);
    blame(transaction.on_commit);
    if (changed_rows) may_return_.clear();
  }
  if (is_barrier && changed_rows) add_barrier(open, promise_.commit);
}

void ParsedAccount::add_barrier(const OpenCall& open, Strength strength) {
  const Call& call = open.call;
  barriers_.add({open.began, call.step, strength,
                 call.kind == Kind::checkpoint || call.kind == Kind::stop, barrier_name(call)});
}

void ParsedAccount::crashed(const Crash& crash, EventIndex now) {
  now_ = now;
  barriers_.add_if_event(crash, now);
  arrival_ = arrival_after(crash, promise_);
  if (std::count(promise_.barrier_points.begin(), promise_.barrier_points.end(), crash.point) > 0)
    barriers_.add({now, 0, Strength::kill, false, "the flush that had ended at " + crash.point});
}

void ParsedAccount::recovered(const Observation& observation, const OpenCalls& under_way,
                              Strength crash) {
  std::map<std::string, Table> found;
  // DDL that was under way and has happened decides which counter a name now has.
  if (const OpenCall* ddl = unfinished_ddl(under_way);
      ddl != nullptr && judge_as_it_stands(observation, under_way, crash).is_violation()) {
    define_as_observed(*ddl, observation);
  }
  for (const auto& [name, observed] : observation.tables) {
    Table& table =
        found[name] = {tables_[name].counter, observed.discarded, true, observed.definition};
    table.counter.recovered(promise_, observed);
  }
  for (const RowAccount::Unfinished& commit : unfinished_commits(under_way)) {
    if (!promise_.unanswered_may_return) break;
    may_return_.emplace_back(
        *commit.call, commit.changes == nullptr ? std::nullopt : std::optional(*commit.changes));
  }
  tables_ = std::move(found);
  rows_.recovered(observation);
  transactions_.clear();
  barriers_ = {};
  arrival_ = Arrival::recovery;
  broken_ = {};
}

std::optional<Marks> ParsedAccount::marks(const std::string& table, Strength crash) const {
  const auto found = tables_.find(table);
  if (found == tables_.end()) return std::nullopt;
  return found->second.counter.marks(promise_, barriers_, crash);
}

std::vector<RowAccount::Unfinished> ParsedAccount::unfinished_commits(
    const OpenCalls& under_way) const {
  std::vector<RowAccount::Unfinished> unfinished;
  for (const auto& entry : under_way) {
    const Call& call = entry.second.call;
    const auto transaction = transactions_.find(call.connection);
    if (call.autocommit && call.writes_rows()) {
      unfinished.push_back({&call, nullptr});
    } else if (call.commits && transaction != transactions_.end()) {
      unfinished.push_back({&call, &transaction->second.changes});
    }
  }
  return unfinished;
}

Verdict ParsedAccount::judge_rows(const Observation& observation, const OpenCalls& under_way,
                                  Strength crash) const {
  Verdict verdict =
      rows_.judge(promise_, barriers_, crash, unfinished_commits(under_way), observation);
  for (const auto& [call, changes] : may_return_) {
    if (verdict.is_violation() && !rows_
                                       .judge(promise_, barriers_, crash,
                                              {{&call, changes ? &*changes : nullptr}}, observation)
                                       .is_violation()) {
      return {.commit_returned = true};
    }
  }
  return verdict;
}

Verdict ParsedAccount::judge_as_it_stands(const Observation& observation,
                                          const OpenCalls& under_way, Strength crash) const {
  if (broken_.is_violation()) return broken_;
  if (Verdict verdict = judge_tables(observation); verdict.is_violation()) return verdict;

  Verdict verdict = judge_rows(observation, under_way, crash);
  const bool commit_lost = verdict.commit_lost;
  uint64_t gap = 0;
  for (const auto& [name, observed] : observation.tables) {
    const CounterAccount& counter = tables_.at(name).counter;
    if (observed.inconsistency) {
      verdict = worse(
          verdict, Verdict::violation(Rule::consistent, name,
                                      fmt::format("table `{}` does not agree with its keys", name),
                                      *observed.inconsistency));
    }
    verdict = worse(verdict, counter.judge(promise_, barriers_, crash, name, observed, arrival_));
    if (observed.next > counter.highest_next())
      gap = std::max(gap, *observed.next - counter.highest_next());
  }
  verdict.gap = gap;
  verdict.commit_lost = commit_lost;
  return verdict;
}

// DDL that was under way may have happened, and its implicit commit before it.
Verdict ParsedAccount::judge(const Observation& observation, const OpenCalls& under_way,
                             Strength crash) const {
  Verdict without = judge_as_it_stands(observation, under_way, crash);
  const OpenCall* ddl = unfinished_ddl(under_way);
  if (ddl == nullptr || without.kind == Verdict::Kind::ok) return without;
  ParsedAccount happened = *this;
  happened.end_transaction(*ddl, true, false);
  happened.define_as_observed(*ddl, observation);
  Verdict with = happened.judge_as_it_stands(observation, under_way, crash);
  if (without.is_worse_than(with) || judge_tables(observation).is_violation()) return with;
  // Both fail, so the rows say which of the two is to be reported.
  const bool rows_fit_only_with =
      judge_rows(observation, under_way, crash).is_violation() &&
      !happened.judge_tables(observation).is_violation() &&
      !happened.judge_rows(observation, under_way, crash).is_violation();
  return rows_fit_only_with ? with : without;
}

}  // namespace recount::torture
