#include "torture/sql/oracle/counter_ledger.h"

#include "base/error.h"

namespace recount::torture {
namespace {

using Protects = Promise::Protects;
using Source = TableShape::Counter::Source;

// docs/servers.md gives the manual's words for each of these.
Promise promise_for(Promise promise, const TableShape& definition) {
  const TableShape::Counter& counter = definition.counter;
  promise.consecutive = false;
  if (promise.slack != kUnbounded) promise.slack = counter.slack;
  if (counter.source == Source::sequence) {
    promise.protects = Protects::committed_rows;
    promise.protects_resets = true;
    promise.forgets_counter_past_end = false;
  }
  if (definition.storage == Storage::own_log || definition.storage == Storage::unsynced)
    promise.protects =
        counter.source == Source::sequence ? Protects::nothing : Protects::everything;
  if (definition.storage == Storage::memory || counter.source == Source::rows)
    promise.protects = Protects::nothing;
  if (promise.protects == Protects::nothing) promise.protects_resets = false;
  return promise;
}

// A CounterAccount takes the table's name from the call.
Call about(const std::string& name, const Call& call) {
  return {.step = call.step, .connection = call.connection, .sql = call.sql, .tables = {name}};
}

}  // namespace

void CounterLedger::define(Counter& counter, const TableShape& definition) const {
  const Promise promise = promise_for(*promise_, definition);
  const bool was_protected = counter.promise && counter.promise->protects != Protects::nothing;
  const bool is_protected = promise.protects != Protects::nothing;
  if (was_protected && !is_protected) counter.account.drop_floor();
  // What it handed out while it promised nothing is not protected afterwards either.
  if (!was_protected && is_protected) counter.account = {};
  if (counter.promise && counter.maximum != definition.counter.maximum)
    counter.account.retyped(counter.maximum);
  counter.promise = std::make_shared<const Promise>(promise);
  counter.storage = definition.storage;
  counter.maximum = definition.counter.maximum;
}

void CounterLedger::foresee(const Call& call) {
  std::map<std::string, Counter> moved;
  for (const Effect::Table& seen : call.effect->tables) {
    const auto old = seen.was ? counters_.find(*seen.was) : counters_.end();
    if (old != counters_.end()) moved[seen.name] = old->second;
  }
  for (const Effect::Table& seen : call.effect->tables) {
    if (seen.was || !seen.next) counters_.erase(seen.name);
    if (!seen.next) continue;
    if (auto renamed = moved.extract(seen.name)) counters_.insert(std::move(renamed));
    if (seen.definition) define(counters_[seen.name], *seen.definition);
    const auto counter = counters_.find(seen.name);
    if (counter == counters_.end()) continue;
    CounterAccount& account = counter->second.account;
    if (seen.reset_to)
      account.reset(*counter->second.promise, call, std::max<uint64_t>(*seen.reset_to, 1),
                    *seen.next);
    // With threads, others may have moved it further than anybody has seen yet.
    account.may_reach(call.lane != 0 ? kUnbounded : *seen.next, call.increment);
    for (const Row& row : seen.added) account.may_reach(reach(row.id, 1, 1), call.increment);
  }
  // A row that is skipped has tried its id, though no witness sees it.
  for (const std::string& name : call.tables) {
    if (const auto found = counters_.find(name); found != counters_.end() && call.highest_given > 0)
      found->second.account.may_reach(reach(call.highest_given, 1, call.increment), call.increment);
  }
}

void CounterLedger::expect_anything(const Call& call) {
  for (auto& entry : counters_) entry.second.account.may_reach(kUnbounded, 1);
  if (!call.runs_alone) return;
  for (const std::string& name : call.tables) counters_.erase(name);
  if (call.may_change_any) counters_.clear();
}

void CounterLedger::write_has_failed(const Call& call) {
  for (const std::string& name : call.tables) {
    const auto found = counters_.find(name);
    if (found != counters_.end()) found->second.account.may_reach(kUnbounded, 1);
  }
}

Verdict CounterLedger::note(const Call& call, EventIndex now,
                            const std::set<std::string>& damaged) {
  foresee(call);
  Verdict verdict;
  for (const Effect::Table& seen : call.effect->tables) {
    const auto found = counters_.find(seen.name);
    if (found == counters_.end()) continue;
    if (seen.next) found->second.account.was_seen_at(*seen.next);
    if (seen.handed_out.empty()) continue;
    Counter& counter = found->second;
    const bool is_unique =
        counter.promise->protects != Protects::nothing && !damaged.contains(seen.name);
    const Answer answer{.generated = is_unique ? seen.generated : std::vector<uint64_t>()};
    verdict = worse(verdict, counter.account.handed_out(*counter.promise, about(seen.name, call),
                                                        answer, seen.handed_out, now));
  }
  return verdict;
}

void CounterLedger::transaction_ended(const Call& call, bool committed, bool changed_rows,
                                      EventIndex now) {
  for (auto& entry : counters_) {
    Counter& counter = entry.second;
    counter.account.transaction_ended(*counter.promise, call.connection, committed, changed_rows,
                                      call.step, now);
  }
}

void CounterLedger::recovered(const Observation& observation) {
  std::map<std::string, Counter> found;
  for (const auto& [name, observed] : observation.tables) {
    if (!observed.definition || !observed.next) continue;
    Counter& counter = found[name] = counters_[name];
    define(counter, *observed.definition);
    counter.account.recovered(*counter.promise, observed);
  }
  counters_ = std::move(found);
}

Verdict CounterLedger::judge(const std::string& name, const ObservedTable& observed,
                             const Barriers& barriers, Strength crash,
                             Circumstances circumstances) const {
  const auto found = counters_.find(name);
  if (found == counters_.end() || !observed.next) return {};
  const Counter& counter = found->second;
  // To go on from the largest row is no jump, wherever the counter was seen.
  CounterAccount account = counter.account;
  if (!observed.rows.empty()) account.may_reach(reach(observed.rows.back().id, 1, 1), 1);
  Verdict verdict =
      account.judge(*counter.promise, barriers, crash, name, observed, circumstances.arrival);
  const bool is_reset = counter.storage == Storage::memory ||
                        (counter.storage == Storage::unlogged && !circumstances.has_stopped);
  if (verdict.is_ok() || (!is_reset && !circumstances.is_given_up)) {
    verdict.gap = *observed.next - std::min(*observed.next, account.highest_next());
    return verdict;
  }
  if (verdict.rule != Rule::no_reuse) return {};
  if (!promise_->forbids_window) verdict.kind = Verdict::Kind::window;
  verdict.give_reason(is_reset
                          ? "its storage is emptied by such a restart, as the manual says"
                          : "the manual does not promise that this table survives such a crash");
  verdict.standing = "in a table that is not crash-safe";
  return verdict;
}

std::optional<Marks> CounterLedger::marks(const std::string& name, const Barriers& barriers,
                                          Strength crash) const {
  const auto found = counters_.find(name);
  if (found == counters_.end()) return std::nullopt;
  return found->second.account.marks(*found->second.promise, barriers, crash);
}

}  // namespace recount::torture
