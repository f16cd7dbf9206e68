#include "torture/sql/oracle/oracle.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "torture/sql/oracle/patterns.h"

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
        fmt::format("row {} of step {} got id {}; replayed from its first id, {}, it gets {}",
                    i + 1, call.step, ids[i], ids[0], replayed));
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

// The server's own words, without what differs from one table or run to the next.
std::string complaint_in(const Verdict& verdict) {
  constexpr size_t kTellingCharacters = 160;
  std::string text = verdict.table.empty() ? verdict.message : verdict.reason;
  if (const size_t error = text.find(" gives error "); error != std::string::npos)
    text.erase(0, text.find(": ", error) + 2);
  std::erase_if(text, [](char c) { return c >= '0' && c <= '9'; });
  return abridged(text, kTellingCharacters);
}

}  // namespace

void Oracle::note(const Event& event) {
  ++now_;
  if (event.call) begin(*event.call);
  if (event.crash) note_crash(*event.crash);
  if (event.recovered) note_recovery(*event.recovered);
  if (!event.answer || event.answer->storage_failed) return;
  const auto open = open_calls_.extract(event.answer->step);
  if (!open)
    fail(Error::Kind::damage, "the history answers step {}, which never began", event.answer->step);
  const OpenCall& call = open.mapped();
  witnessed_ ? blame(witnessed_->finish(call.call, call.began, *event.answer, now_))
             : finish(call, *event.answer);
}

void Oracle::begin(const Call& call) {
  if (!witnessed_ && (call.writes_rows() || call.takes_whole_tables()) && call.tables.empty()) {
    fail(Error::Kind::damage, "step {} of the history names no table", call.step);
  }
  if (call.kind == Kind::export_table) {
    for (const std::string& table : call.tables) exports_.erase(table);
  }
  if (const auto table =
          call.writes_rows() && !witnessed_ ? tables_.find(call.tables.front()) : tables_.end();
      table != tables_.end()) {
    uint64_t by_others = 0;
    for (const auto& entry : open_calls_) {
      if (entry.second.call.tables == call.tables)
        by_others += std::min(entry.second.call.reservable, kUnbounded >> 16);
    }
    table->second.counter.tried(call, by_others);
  }
  open_calls_.insert_or_assign(call.step, OpenCall{call, now_});
}

void Oracle::finish(const OpenCall& open, const Answer& answer) {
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
  if (!ok && !answer.took_effect) return;
  if (call.is_ddl()) define(open, answer.rows.value_or(std::vector<Row>()), answer.definition);
  if (call.kind == Kind::export_table) note_export(call);
  if (call.kind == Kind::flush) add_barrier(open, promise_.flush);
  if (call.is_ddl()) add_barrier(open, Strength::power);
  if (call.kind == Kind::checkpoint || call.kind == Kind::stop)
    add_barrier(open, promise_.checkpoint);
}

void Oracle::note_writes(const Call& call, const Answer& answer) {
  // A failed statement leaves nothing, and a deadlock takes back the whole transaction.
  if (!answer.error.empty() && promise_.transactional) {
    if (answer.changes.empty() || (!call.autocommit && !answer.in_transaction)) return;
    const std::string& table = answer.changes.front().table;
    return blame(Verdict::violation(Rule::atomic, table,
                                    fmt::format("a failed statement has changed table `{}`", table),
                                    fmt::format("step {} gave: {}", call.step, answer.error)));
  }
  if (answer.changes.empty() && answer.generated.empty()) return;
  Transaction& transaction = transactions_[call.connection];
  transaction.changes.insert(transaction.changes.end(), answer.changes.begin(),
                             answer.changes.end());
  rows_.wrote(answer.changes, call.step);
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

void Oracle::end_transaction(const OpenCall& open, bool committed, bool is_barrier) {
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

void Oracle::add_barrier(const OpenCall& open, Strength strength) {
  const Call& call = open.call;
  barriers_.add({open.began, call.step, strength,
                 call.kind == Kind::checkpoint || call.kind == Kind::stop, barrier_name(call)});
}

void Oracle::note_crash(const Crash& crash) {
  if (crash.power) worst_crash_ = Strength::power;
  if (std::count(promise_.barrier_points.begin(), promise_.barrier_points.end(), crash.point) > 0) {
    barriers_.add({now_, 0, Strength::kill, false, "the flush that had ended at " + crash.point});
  }
  if (crash.accident.empty()) return;
  const Call* call = under_way();
  blame(Verdict::violation(Rule::recovers, "", crash.accident,
                           call == nullptr || call->kind == Kind::other || call->starts_or_stops()
                               ? ""
                               : fmt::format("step {} was under way: {}", call->step, call->sql)));
}

void Oracle::note_recovery(const Observation& observation) {
  if (observation.is_witnessed && !witnessed_) witnessed_.emplace(promise_);
  witnessed_ ? witnessed_->recovered(observation, calls_under_way(), worst_crash_)
             : take_as_baseline(observation);
  open_calls_.clear();
  transactions_.clear();
  barriers_ = {};
  worst_crash_ = Strength::kill;
  broken_ = {};
}

void Oracle::take_as_baseline(const Observation& observation) {
  std::map<std::string, Table> found;
  // DDL that was under way and has happened decides which counter a name now has.
  if (const OpenCall* ddl = unfinished_ddl();
      ddl != nullptr && judge_state(observation, worst_crash_).is_violation()) {
    define_as_observed(*ddl, observation);
  }
  for (const auto& [name, observed] : observation.tables) {
    Table& table =
        found[name] = {tables_[name].counter, observed.discarded, true, observed.definition};
    table.counter.recovered(promise_, observed);
  }
  for (const RowAccount::Unfinished& commit : unfinished_commits()) {
    if (!promise_.unanswered_may_return) break;
    may_return_.emplace_back(
        *commit.call, commit.changes == nullptr ? std::nullopt : std::optional(*commit.changes));
  }
  tables_ = std::move(found);
  rows_.recovered(observation);
}

void Oracle::blame(const Verdict& verdict) { broken_ = worse(broken_, verdict); }

const Oracle::OpenCall* Oracle::unfinished_ddl() const {
  for (const auto& entry : open_calls_) {
    if (entry.second.call.is_ddl()) return &entry.second;
  }
  return nullptr;
}

std::vector<const Call*> Oracle::calls_under_way() const {
  std::vector<const Call*> calls;
  calls.reserve(open_calls_.size());
  for (const auto& entry : open_calls_) calls.push_back(&entry.second.call);
  return calls;
}

// DDL that was under way may have happened, and its implicit commit before it.
Verdict Oracle::judge_either_way(const Observation& observation, Strength crash) const {
  Verdict without = judge_state(observation, crash);
  const OpenCall* ddl = unfinished_ddl();
  if (ddl == nullptr || witnessed_ || without.kind == Verdict::Kind::ok) return without;
  Oracle happened = *this;
  happened.end_transaction(*ddl, true, false);
  happened.define_as_observed(*ddl, observation);
  Verdict with = happened.judge_state(observation, crash);
  return without.is_worse_than(with) || judge_tables(observation).is_violation() ? with : without;
}

Verdict Oracle::judge(const Crash& crash, const Observation& observation) const {
  // Most verdicts are on power losses, which add nothing to the history and so need no copy.
  std::optional<Oracle> crashed;
  if (!crash.power) crashed.emplace(*this).note({.crash = crash});
  Verdict verdict =
      (crashed ? *crashed : *this)
          .judge_either_way(observation, crash.power ? Strength::power : worst_crash_);
  if (witnessed_ && verdict.is_violation())
    verdict.cause = verdict.rule == Rule::recovers
                        ? complaint_in(verdict)
                        : witnessed_->cause_for(verdict.table, under_way());
  name_setting(verdict, crash.power ? Strength::power : worst_crash_);
  return verdict;
}

void Oracle::name_setting(Verdict& verdict, Strength crash) const {
  const std::string& setting = witnessed_ ? witnessed_->weakened_by() : promise_.weakened_by;
  const bool is_advised = crash == Strength::power || promise_.advises_on_kills;
  if (verdict.is_violation() && is_advised && !promise_.advice.empty()) {
    verdict.message += "; " + promise_.advice;
    verdict.cause.clear();  // it is the same whatever the table
  } else if (verdict.commit_lost && verdict.is_of_committed() && !setting.empty()) {
    verdict.message += fmt::format("; {} lets this crash lose a commit", setting);
    if (witnessed_) verdict.cause = setting;
  }
}

std::optional<CounterAccount::Marks> Oracle::marks(const std::string& table, Strength crash) const {
  if (witnessed_) return witnessed_->marks(table, crash);
  const auto found = tables_.find(table);
  if (found == tables_.end()) return std::nullopt;
  return found->second.counter.marks(promise_, barriers_, crash);
}

std::vector<RowAccount::Unfinished> Oracle::unfinished_commits() const {
  std::vector<RowAccount::Unfinished> unfinished;
  for (const auto& entry : open_calls_) {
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

Verdict Oracle::judge_rows(const Observation& observation, Strength crash) const {
  Verdict verdict = rows_.judge(promise_, barriers_, crash, unfinished_commits(), observation);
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

Verdict Oracle::judge_state(const Observation& observation, Strength crash) const {
  if (broken_.is_violation()) return broken_;
  if (!observation.failure.empty())
    return Verdict::violation(Rule::recovers, "", observation.failure);
  if (witnessed_) return witnessed_->judge(observation, calls_under_way(), crash);
  if (Verdict verdict = judge_tables(observation); verdict.is_violation()) return verdict;

  Verdict verdict = judge_rows(observation, crash);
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
    verdict = worse(verdict, counter.judge(promise_, barriers_, crash, name, observed));
    if (observed.next > counter.highest_next())
      gap = std::max(gap, *observed.next - counter.highest_next());
  }
  verdict.gap = gap;
  verdict.commit_lost = commit_lost;
  return verdict;
}

}  // namespace recount::torture
