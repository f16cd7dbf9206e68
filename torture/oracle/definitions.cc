// What DDL means to the oracle.

#include <algorithm>

#include "base/error.h"
#include "torture/oracle/oracle.h"

namespace recount::torture {
namespace {

uint64_t above_rows(const RowAccount::Rows& rows) {
  return rows.empty() ? 1 : std::min(rows.rbegin()->first.id, kUnbounded - 1) + 1;
}

}  // namespace

void Oracle::define(const Call& call) {
  using Kind = Call::Kind;
  const std::string& name = call.tables.front();
  if (call.kind == Kind::drop) {
    for (const std::string& table : call.tables) {
      tables_.erase(table);
      rows_.replace(table, {}, call.step);
    }
  } else if (call.kind == Kind::rename) {
    for (size_t i = 0; i + 1 < call.tables.size(); i += 2) {
      auto table = tables_.extract(call.tables[i]);
      if (table) tables_.insert_or_assign(call.tables[i + 1], std::move(table.mapped()));
      rows_.replace(call.tables[i + 1], rows_.rows_of(call.tables[i]), call.step);
      rows_.replace(call.tables[i], {}, call.step);
    }
  } else if (call.kind == Kind::create) {
    if (tables_.try_emplace(name).second) reset(call, name, {}, call.counter, call.counter);
  } else if (!tables_.contains(name)) {
    return;
  } else if (call.kind == Kind::set_counter) {
    const uint64_t next = std::max(call.counter, above_rows(rows_.rows_of(name)));
    // A server may round up to the grid that the table last used.
    const uint64_t rounded = next + tables_[name].counter.largest_increment() - 1;
    reset(call, name, rows_.rows_of(name), next, std::max(next, rounded));
  } else if (call.kind != Kind::import) {
    reset(call, name, {}, 1, 1);
  } else if (const auto exported = exports_.find(name); exported != exports_.end()) {
    const Export& from = exported->second;
    const uint64_t least = above_rows(from.rows);
    reset(call, name, from.rows, std::max(from.lowest_next, least),
          std::max(from.highest_next, least));
  }
}

void Oracle::reset(const Call& call, const std::string& table, RowAccount::Rows rows,
                   uint64_t lowest, uint64_t highest) {
  for (auto& entry : rows)
    entry.second =
        std::max<uint64_t>(entry.second, call.kind == Call::Kind::import ? call.step : 0);
  rows_.replace(table, std::move(rows), call.step);
  tables_[table].counter.reset(promise_, call, std::max<uint64_t>(lowest, 1), highest);
  tables_[table].discarded = call.kind == Call::Kind::discard;
}

void Oracle::note_export(const Call& call) {
  for (const std::string& name : call.tables) {
    const auto table = tables_.find(name);
    if (table == tables_.end()) continue;
    const CounterAccount& counter = table->second.counter;
    exports_.insert_or_assign(
        name, Export{rows_.rows_of(name), counter.lowest_next(), counter.highest_next()});
  }
}

Verdict Oracle::judge_tables(const Observation& observation) const {
  for (const auto& [name, table] : tables_) {
    const auto observed = observation.tables.find(name);
    if (observed == observation.tables.end()) {
      return Verdict::violation(
          table.from_recovery ? "stable" : "durable", name, fmt::format("table `{}` is gone", name),
          table.from_recovery ? "an earlier recovery showed it" : "its creation was acknowledged");
    }
    if (observed->second.discarded != table.discarded) {
      return Verdict::violation("durable", name,
                                fmt::format("an acknowledged {} of table `{}` is lost",
                                            table.discarded ? "DISCARD" : "IMPORT", name));
    }
  }
  for (const auto& entry : observation.tables) {
    if (tables_.contains(entry.first)) continue;
    return Verdict::violation("durable", entry.first,
                              fmt::format("table `{}` is there", entry.first),
                              "it was dropped or renamed, or an earlier recovery showed it absent");
  }
  return {};
}

}  // namespace recount::torture
