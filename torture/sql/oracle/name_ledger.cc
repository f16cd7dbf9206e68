#include "torture/sql/oracle/name_ledger.h"

#include <algorithm>

namespace recount::torture {
namespace {

uint64_t top_id(const std::vector<Row>& rows) { return rows.empty() ? 0 : rows.back().id; }

const std::string& sequence_of(const ObservedTable& table) {
  static const std::string none;
  return table.definition ? table.definition->counter.sequence : none;
}

std::optional<uint64_t> next_id_of(const ObservedTable& table, const Observation& observation) {
  const auto sequence = observation.tables.find(sequence_of(table));
  return sequence == observation.tables.end() ? table.next : sequence->second.next;
}

// DROP DATABASE and DROP SCHEMA do not name their tables.
std::vector<NameChange> name_changes_of(const Call& call) {
  if (call.name_changes) return *call.name_changes;
  std::vector<NameChange> drops;
  if (call.kind != Call::Kind::drop) return drops;
  if (call.effect) {
    for (const Effect::Table& table : call.effect->tables) {
      if (table.is_gone) drops.push_back({NameChange::Kind::drop, table.name});
    }
  } else {
    for (const std::string& table : call.tables) drops.push_back({NameChange::Kind::drop, table});
  }
  return drops;
}

Verdict window(const std::string& table, uint64_t next, uint64_t highest, Reason reason,
               std::string cause) {
  Verdict verdict = Verdict::violation(Rule::no_reuse, table,
                                       fmt::format("table `{}` generates id {} again", table, next),
                                       std::move(reason));
  verdict.kind = Verdict::Kind::window;
  verdict.width = highest - next + 1;
  verdict.standing = "committed";
  verdict.cause = std::move(cause);
  verdict.needs_no_crash = true;
  return verdict;
}

}  // namespace

const NameLedger::Name* NameLedger::find(const std::string& label) const {
  const auto found = names_.find(label);
  return found == names_.end() ? nullptr : &found->second;
}

void NameLedger::Transaction::add(const Deed& deed, const NameChange& change) {
  using enum NameChange::Kind;
  if (change.kind != savepoint && change.kind != release && change.kind != rollback_to) {
    changes.emplace_back(deed, change);
    return;
  }
  std::vector<size_t>& marks = savepoints[change.name];
  if (change.kind == savepoint) marks.push_back(changes.size());
  if (marks.empty()) return;
  if (change.kind == rollback_to) changes.resize(std::min(changes.size(), marks.back()));
  if (change.kind == release) marks.pop_back();
}

void NameLedger::note(const Call& call, const Answer& answer) {
  Transaction& transaction = transactions_[call.connection];
  const Deed deed{call.step, abridged(call.sql)};
  const bool is_ok = answer.error.empty();
  if (is_ok) {
    for (const NameChange& change : name_changes_of(call)) transaction.add(deed, change);
    for (const Change& change : answer.changes)
      transaction.ids.emplace_back(change.table, top_id(change.added));
  }
  if (is_ok && call.kind == Call::Kind::insert && !answer.generated.empty() &&
      call.tables.size() == 1) {
    std::optional<Inheritance>& inherited = names_[call.tables.front()].inherited;
    if (inherited && !inherited->given_again && answer.generated.front() <= inherited->id)
      inherited->given_again = answer.generated.front();
  }

  // A witness sees only what is committed.
  bool lowers_counter = !call.effect;
  std::vector<std::pair<std::string, uint64_t>> ids;
  for (size_t i = 0; call.effect && i < call.effect->tables.size(); ++i) {
    const Effect::Table& seen = call.effect->tables[i];
    ids.emplace_back(seen.name, top_id(seen.added));
    lowers_counter |= seen.reset_to.has_value();
    if (seen.reset_to && !seen.is_redefined()) names_[seen.name].set_by = deed;
  }
  // PostgreSQL takes the COMMIT of a transaction that has failed, and rolls that back.
  if (call.kind == Call::Kind::commit && call.effect && call.effect->tables.empty())
    transaction.changes.clear();
  if (!answer.in_transaction) {
    if (is_ok && call.kind != Call::Kind::rollback) {
      for (const auto& [table, id] : transaction.ids)
        names_[table].highest = std::max(names_[table].highest, id);
      for (const auto& [by, change] : transaction.changes) apply(by, change, lowers_counter);
    }
    transaction = {};
  }
  // A routine can take a table away too.
  for (size_t i = 0; call.effect && i < call.effect->tables.size(); ++i) {
    if (call.effect->tables[i].is_gone) names_[call.effect->tables[i].name].is_taken = false;
  }
  for (const auto& [table, id] : ids) {
    Name& name = names_[table];
    if (id <= name.highest) continue;
    name.highest = id;
    name.raised_by = deed;
  }
}

void NameLedger::apply(const Deed& deed, const NameChange& change, bool lowers_counter) {
  using enum NameChange::Kind;
  Name& name = names_[change.name];
  if (change.kind == create_if_absent) {
    if (!name.is_taken) apply(deed, {create, change.name}, lowers_counter);
    return;
  }
  if (change.kind == drop) {
    name.was_dropped = true;
    name.inherited.reset();
  } else if ((change.kind == truncate && lowers_counter) ||
             (change.kind == create && name.was_dropped)) {
    if (name.highest > 0) resets_.push_back({deed.step, change.name, name.highest});
    name = {};
  } else if (change.kind != truncate) {
    Name& old = names_[change.old_name];
    name.inherited = std::exchange(old.inherited, std::nullopt);
    if (name.highest > (name.inherited ? name.inherited->id : 0))
      name.inherited = Inheritance{name.highest, deed, change.old_name};
    name.highest = std::max(name.highest, old.highest);
    name.was_dropped = old.is_taken = false;
  }
  name.is_taken = change.kind != drop;
}

// The counter of a dump says which ids have been used, though their rows may be gone. A later
// recovery's says which a crash has lawfully taken back.
void NameLedger::recovered(const Observation& observation) {
  for (auto& entry : names_) entry.second.is_taken = false;
  for (const auto& [label, table] : observation.tables) {
    Name& name = names_[label];
    name.is_taken = true;
    const uint64_t below_counter =
        next_id_of(table, observation).value_or(has_baseline_ ? kUnbounded : 1) - 1;
    if (name.inherited) name.inherited->given_again.reset();
    name.highest = has_baseline_ ? std::min(name.highest, below_counter) : below_counter;
    name.highest =
        std::max({name.highest, top_id(table.rows), name.inherited ? name.inherited->id : 0});
  }
  has_baseline_ = true;
  transactions_.clear();
  resets_.clear();
}

std::optional<NameLedger::Lapse> NameLedger::lapse_of(const std::string& table,
                                                      const Observation& observation) const {
  const ObservedTable& seen = observation.tables.at(table);
  const std::optional<uint64_t> next = next_id_of(seen, observation);
  const Name* name = find(table);
  if (!next || name == nullptr) return std::nullopt;
  const std::string& sequence = sequence_of(seen);

  if (const std::optional<Inheritance>& from = name->inherited;
      from && (from->given_again || *next <= from->id)) {
    const bool was_created = from->old_name.empty();
    return Lapse{window(table, from->given_again.value_or(*next), from->id,
                        Reason::of("ids up to {} were committed under that name, and {} put "
                                   "another table behind it: {}",
                                   from->id, Reason::step(from->deed.step), from->deed.sql),
                        fmt::format("another table has taken the name `{}`", table)),
                 !sequence.empty() ? sequence
                 : was_created     ? table
                                   : from->old_name,
                 !sequence.empty(),
                 from->id,
                 from->deed.step,
                 was_created};
  }
  if (sequence.empty() || *next > top_id(seen.rows)) return std::nullopt;
  const Name* counter = find(sequence);
  const bool was_set =
      counter != nullptr && counter->set_by && counter->set_by->step > name->raised_by.step;
  const Deed& deed = was_set ? *counter->set_by : name->raised_by;
  return Lapse{window(table, *next, top_id(seen.rows),
                      Reason::of("a row has id {}, and sequence `{}` is not above that {}",
                                 top_id(seen.rows), sequence,
                                 deed.step == 0 ? "as the schema was loaded"
                                                : Reason::of("since {}: {}",
                                                             Reason::step(deed.step), deed.sql)),
                      fmt::format("sequence `{}` is behind its rows", sequence)),
               sequence,
               true,
               top_id(seen.rows),
               deed.step,
               was_set};
}

std::optional<NameLedger::Lapse> NameLedger::lapse_in(const Observation& observation,
                                                      const std::string& only) const {
  for (const auto& entry : observation.tables) {
    if (!only.empty() && entry.first != only) continue;
    if (std::optional<Lapse> lapse = lapse_of(entry.first, observation)) return lapse;
  }
  return std::nullopt;
}

}  // namespace recount::torture
