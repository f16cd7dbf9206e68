#include "torture/sql/oracle/state_account.h"

#include <algorithm>
#include <functional>

#include "base/error.h"

namespace recount::torture {
namespace {

std::vector<Row> changed(const std::vector<Row>& rows, const Effect::Table& seen) {
  const std::vector<Row> kept = only_in(rows, seen.removed);
  std::vector<Row> all;
  std::merge(kept.begin(), kept.end(), seen.added.begin(), seen.added.end(),
             std::back_inserter(all));
  return all;
}

}  // namespace

Verdict StateAccount::finish(const OpenCall& open, const Answer& answer, EventIndex now) {
  const Call& call = open.call;
  if (call.kind == Call::Kind::stop) has_stopped_ = true;
  if (call.kind == Call::Kind::open) has_stopped_ = false;
  const size_t before = versions_.size();
  Verdict verdict;
  bool changed_logged = false;
  if (call.effect) {
    promise_.commit = call.effect->commit;
    promise_.checkpoint = call.effect->checkpoint;
    if (!call.effect->weakened_by.empty()) promise_.weakened_by = call.effect->weakened_by;
    locked_ = {call.effect->locked.begin(), call.effect->locked.end()};
    add_version(call, now);
    follow_names(call);
    for (const Effect::Table& seen : call.effect->tables) {
      const Tables& tables = (seen.is_gone ? versions_[before - 1] : versions_.back()).tables;
      const auto table = tables.find(seen.name);
      const bool is_logged = table != tables.end() && table->second->storage() == Storage::logged;
      changed_logged |=
          is_logged && (seen.is_redefined() || seen.changes_rows() ||
                        (seen.reset_to && (promise_.resets_commit || !call.gist.empty())));
    }
    verdict = counters_.note(call, now, damaged_);
    if (!answer.error.empty() && call.writes_rows()) counters_.write_has_failed(call);
    if (!answer.in_transaction || changed_logged) {
      const bool committed = answer.error.empty() && call.kind != Call::Kind::rollback;
      counters_.transaction_ended(call, committed || changed_logged, changed_logged, now);
    }
  }
  answered_ = versions_.size();
  if (changed_logged) may_return_.clear();
  if (answer.error.empty())
    add_barriers(call, open.began, answer, changed_logged && versions_.size() > before);
  return verdict;
}

void StateAccount::add_barriers(const Call& call, EventIndex began, const Answer& answer,
                                bool changed_logged) {
  const auto add = [&](Strength strength) {
    barriers_.add({began, call.step, strength, false, barrier_name(call)});
  };
  // Inside a transaction, a reset is all that a witness can have seen of the log.
  const bool only_resets =
      changed_logged && std::none_of(call.effect->tables.begin(), call.effect->tables.end(),
                                     std::mem_fn(&Effect::Table::changes_rows));
  if (changed_logged && !(answer.in_transaction && only_resets)) add(promise_.commit);
  if (call.kind == Call::Kind::flush) add(promise_.flush);
  if (call.kind == Call::Kind::checkpoint || call.kind == Call::Kind::stop)
    add(promise_.checkpoint);
}

void StateAccount::add_version(const Call& call, EventIndex now) {
  Version next{.tables = versions_.back().tables,
               .step = call.step,
               .sql = call.sql,
               .subject = {now, call.step},
               .lane = call.lane == 0 ? std::nullopt : std::optional(call.lane),
               .atomicity = call.atomicity,
               .touched = {call.tables.begin(), call.tables.end()}};
  bool has_changed = now == kNotYet;
  for (const Effect::Table& seen : call.effect->tables) {
    if ((seen.is_redefined() || seen.reset_to) && !next.counters_before)
      next.counters_before = counters_;
    if (!seen.is_redefined() && !seen.reset_to && !seen.changes_rows()) continue;
    has_changed = true;
    next.touched.insert(seen.name);
    const auto old = next.tables.find(seen.name);
    if (seen.is_gone) {
      next.tables.erase(seen.name);
    } else if (seen.is_redefined() || old == next.tables.end()) {
      next.tables[seen.name] = std::make_shared<const Table>(Table{seen.definition, seen.added});
    } else if (seen.changes_rows()) {
      old->second = std::make_shared<const Table>(
          Table{old->second->definition, changed(old->second->rows, seen)});
    }
  }
  if (has_changed) versions_.push_back(std::move(next));
}

// Damage and the last DDL stay with a table when it is renamed.
void StateAccount::follow_names(const Call& call) {
  const Names was_damaged = damaged_;
  for (const Effect::Table& seen : call.effect->tables) {
    if (seen.is_gone) damaged_.erase(seen.name);
  }
  if (!call.gist.empty()) {
    for (const std::string& name : call.tables) last_ddl_[name] = call.gist;
  }
  const bool takes_damaged =
      std::any_of(call.tables.begin(), call.tables.end(),
                  [&](const std::string& name) { return was_damaged.contains(name); });
  for (const Effect::Table& seen : call.effect->tables) {
    if (!seen.is_redefined() || seen.is_gone) continue;
    if (takes_damaged) damaged_.insert(seen.name);
    if (!call.gist.empty()) last_ddl_[seen.name] = call.gist;
  }
}

StateAccount StateAccount::with_effects_of(const OpenCalls& under_way) const {
  StateAccount later = *this;
  for (const auto& entry : under_way) {
    const Call* call = &entry.second.call;
    if (call->kind == Call::Kind::open) later.has_stopped_ = false;
    if (call->starts_or_stops()) continue;
    if (call->effect) {
      later.add_version(*call, kNotYet);
      later.counters_.foresee(*call);
      continue;
    }
    // Nobody has seen what it does, so it may have done anything to its tables.
    later.versions_.push_back({.tables = later.versions_.back().tables,
                               .step = call->step,
                               .atomicity = call->may_change_any || call->runs_alone
                                                ? Atomicity::in_steps
                                                : Atomicity::unseen,
                               .touched = {call->tables.begin(), call->tables.end()},
                               .counters_before = later.counters_});
    later.counters_.expect_anything(*call);
  }
  return later;
}

void StateAccount::recovered(const Observation& observation, const OpenCalls& under_way,
                             Strength crash) {
  Version baseline;
  for (const auto& [name, seen] : observation.tables)
    baseline.tables[name] = std::make_shared<const Table>(Table{seen.definition, seen.rows});
  if (!versions_.empty()) {
    const StateAccount later = with_effects_of(under_way);
    damaged_ = later.given_up(under_way, crash);
    std::erase_if(damaged_,
                  [&](const std::string& name) { return !baseline.tables.contains(name); });
    if (promise_.unanswered_may_return && later.versions_.size() > answered_)
      may_return_.push_back(later.versions_.back());
    // Where DDL was in doubt, nobody can tell whose history a counter has.
    for (size_t i = later.last_covered(crash) + 1; i < later.versions_.size(); ++i) {
      if (!later.versions_[i].counters_before) continue;
      for (const std::string& name : later.versions_[i].touched) counters_.forget(name);
    }
  }
  counters_.recovered(observation);
  versions_ = {std::move(baseline)};
  answered_ = 1;
  barriers_ = {};
  arrival_ = Arrival::recovery;
  locked_.clear();
  has_stopped_ = false;
}

}  // namespace recount::torture
