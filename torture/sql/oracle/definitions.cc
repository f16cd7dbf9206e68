// What DDL means to a ParsedAccount.

#include <algorithm>

#include "base/error.h"
#include "torture/sql/oracle/parsed_account.h"
#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

uint64_t above_rows(const RowAccount::Rows& rows) {
  return rows.empty() ? 1 : std::min(rows.rbegin()->first.id, kUnbounded - 1) + 1;
}

// How far the counter can have got from `next` by giving ids to the rows that DDL copies.
uint64_t after_numbering(const Call& call, uint64_t next, uint64_t more_reservable = 0) {
  if (call.reservable == 0) return next;
  return reach(next, reach(reach(call.reservable, more_reservable, 1), 2, 1),
               std::max(call.increment, call.offset));
}

}  // namespace

void ParsedAccount::define_as_observed(const OpenCall& ddl, const Observation& observation) {
  const auto table = observation.tables.find(ddl.call.tables.back());
  if (table == observation.tables.end()) return define(ddl, {}, std::nullopt);
  define(ddl, table->second.rows, table->second.definition);
}

void ParsedAccount::define(const OpenCall& ddl, const std::vector<Row>& rows,
                           const std::optional<TableShape>& definition) {
  change_tables(ddl.call, rows);
  rows_.settle(ddl.began, ddl.call.step);
  const auto table = tables_.find(ddl.call.tables.back());
  if (table != tables_.end() && ddl.call.may_change_definition())
    table->second.definition = definition;
}

void ParsedAccount::change_tables(const Call& call, const std::vector<Row>& rows) {
  using Kind = Call::Kind;
  const std::string& name = call.tables.front();
  if (call.kind == Kind::drop) {
    for (const std::string& table : call.tables) {
      tables_.erase(table);
      rows_.replace(table, {}, call.step);
    }
  } else if (call.kind == Kind::rename) {
    for (size_t i = 0; i + 1 < call.tables.size(); i += 2)
      rename(call.tables[i], call.tables[i + 1], call.step);
  } else if (call.kind == Kind::create) {
    if (!tables_.try_emplace(name).second) return;
    if (call.foreseen) fill(call, name, rows);
    const uint64_t next = std::max(call.counter, above_rows(rows_.rows_of(name)));
    const uint64_t more =
        promise_.create_reserves_as_last_insert ? call.last_insert_rows.value_or(0) : 0;
    reset(call, name, rows_.rows_of(name), next, after_numbering(call, next, more));
  } else if (!tables_.contains(name)) {
    return;
  } else if (call.kind == Kind::set_counter || call.kind == Kind::alter) {
    alter(call, rows);
  } else if (call.kind != Kind::import) {
    reset(call, name, {}, 1, 1);
  } else if (const auto exported = exports_.find(name); exported != exports_.end()) {
    const Export& from = exported->second;
    const uint64_t least = above_rows(from.rows);
    reset(call, name, from.rows, std::max(from.lowest_next, least),
          std::max(from.highest_next, least));
  }
}

void ParsedAccount::rename(const std::string& from, const std::string& to, uint64_t step) {
  if (from == to) return;
  if (auto table = tables_.extract(from)) tables_.insert_or_assign(to, std::move(table.mapped()));
  rows_.replace(to, rows_.rows_of(from), step);
  rows_.replace(from, {}, step);
}

// The rows that DDL writes are taken as they were seen, once they fit what was foreseen.
void ParsedAccount::fill(const Call& call, const std::string& table, const std::vector<Row>& rows) {
  if (const auto problem = mismatch(*call.foreseen, rows, call.footprint.min_added > 0)) {
    blame(
        Verdict::violation(Rule::atomic, table,
                           fmt::format("table `{}` is not as step {} leaves it", table, call.step),
                           fmt::format("{}: {}", call.sql, *problem)));
  }
  RowAccount::Rows filled;
  for (const Row& row : rows) filled.emplace(row, call.step);
  rows_.replace(table, std::move(filled), call.step);
}

void ParsedAccount::alter(const Call& call, const std::vector<Row>& rows) {
  const std::string& name = call.tables.back();
  rename(call.tables.front(), name, call.step);
  if (call.foreseen) fill(call, name, rows);
  CounterAccount& counter = tables_[name].counter;
  const bool is_given = call.kind == Call::Kind::set_counter || call.sets_counter;
  const bool is_replaced = call.id_change == Call::IdChange::replaced;
  if (call.id_change == Call::IdChange::retyped) counter.retyped(call.old_maximum);
  if (!is_given && !is_replaced) return counter.tried(call, 0);

  const uint64_t next = std::max(is_given ? call.counter : 1, above_rows(rows_.rows_of(name)));
  // A server may round up to the grid that the table last used, or hand the old counter on to
  // another column. MySQL makes 3 of AUTO_INCREMENT = 0.
  uint64_t highest = reach(next, counter.largest_increment() - 1, 1);
  if (!is_given) highest = std::max(highest, counter.highest_next());
  if (call.counter == 0) highest = std::max<uint64_t>(highest, 3);
  // InnoDB steps a new id column onto a grid other than 1 before it has seen any row.
  const uint64_t step = std::max(call.increment, call.offset);
  if (is_replaced && call.reservable == 0 && step > 1) highest = reach(highest, 3, step);
  if (is_replaced) counter = {};
  reset(call, name, rows_.rows_of(name), next, after_numbering(call, highest));
}

void ParsedAccount::reset(const Call& call, const std::string& table, RowAccount::Rows rows,
                          uint64_t lowest, uint64_t highest) {
  for (auto& entry : rows)
    entry.second =
        std::max<uint64_t>(entry.second, call.kind == Call::Kind::import ? call.step : 0);
  rows_.replace(table, std::move(rows), call.step);
  tables_[table].counter.reset(promise_, call, std::max<uint64_t>(lowest, 1), highest);
  tables_[table].discarded = call.kind == Call::Kind::discard;
}

void ParsedAccount::note_export(const Call& call) {
  for (const std::string& name : call.tables) {
    const auto table = tables_.find(name);
    if (table == tables_.end()) continue;
    const CounterAccount& counter = table->second.counter;
    exports_.insert_or_assign(
        name, Export{rows_.rows_of(name), counter.lowest_next(), counter.highest_next()});
  }
}

Verdict ParsedAccount::judge_tables(const Observation& observation) const {
  for (const auto& [name, table] : tables_) {
    const auto observed = observation.tables.find(name);
    if (observed == observation.tables.end()) {
      return Verdict::violation(
          table.from_recovery ? Rule::stable : Rule::durable, name,
          fmt::format("table `{}` is gone", name),
          table.from_recovery ? "an earlier recovery showed it" : "its creation was acknowledged");
    }
    if (observed->second.discarded != table.discarded) {
      return Verdict::violation(Rule::durable, name,
                                fmt::format("an acknowledged {} of table `{}` is lost",
                                            table.discarded ? "DISCARD" : "IMPORT", name));
    }
    const std::optional<TableShape>& found = observed->second.definition;
    if (table.definition && found && !is_same_definition(*found, *table.definition, arrival_)) {
      return Verdict::violation(Rule::consistent, name,
                                fmt::format("table `{}` has another definition", name),
                                fmt::format("it is ({}), and was acknowledged as ({})",
                                            found->text(), table.definition->text()));
    }
  }
  for (const auto& entry : observation.tables) {
    if (tables_.contains(entry.first)) continue;
    return Verdict::violation(Rule::durable, entry.first,
                              fmt::format("table `{}` is there", entry.first),
                              "it was dropped or renamed, or an earlier recovery showed it absent");
  }
  return {};
}

}  // namespace recount::torture
