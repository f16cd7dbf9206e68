#include "torture/sql/witnessed/witness.h"

#include "base/text.h"
#include "torture/sql/client/observer.h"

namespace recount::torture {

Witness::Witness(Instance& instance, const Target::Traits& traits, bool has_lanes,
                 std::function<bool()> call_has_failed)
    : dialect_(*traits.dialect),
      inspector_(*traits.inspector),
      has_lanes_(has_lanes),
      call_has_failed_(std::move(call_has_failed)) {
  if (!inspector_.can_watch_from_outside()) return;
  own_ = instance.connect();
  inspector_.prepare(*own_);
}

Witness::Scope Witness::scope_of(const Words& words, Session& acting) {
  const std::lock_guard lock(mutex_);
  if (!view_) {
    std::vector<std::string> locked;
    view_.emplace();
    view_ = read_all({.acting = acting, .intent = {.may_redefine = true}}, locked);
  }
  Scope scope{.has_side_effects = has_side_effects_};
  for (const auto& [label, table] : *view_) {
    if (mentions(words, table.relation.name.name)) scope.tables.insert(label);
  }
  return scope;
}

Effect Witness::look(const Occasion& occasion, const Words& statement, const sql::Reply& reply) {
  const std::lock_guard lock(mutex_);
  if (!own_ && occasion.in_transaction) return {};
  std::vector<std::string> locked;
  View now = read_all(occasion, locked);
  Effect effect = compare(*view_, now,
                          {.intent = occasion.intent,
                           .has_rivals = occasion.lane.has_value(),
                           .succeeded = occasion.succeeded,
                           .uncommitted_ids = [&](const SeenTable& table, uint64_t from) {
                             return uncommitted_ids(table, from, occasion);
                           }});
  // With threads, nobody can tell which statement has moved a sequence.
  if (!has_lanes_) fetched_.follow(*view_, now, statement, reply, effect);
  effect.locked = std::move(locked);
  view_ = std::move(now);
  return effect;
}

View Witness::read_all(const Occasion& occasion, std::vector<std::string>& locked) {
  Session& session = own_ ? *own_ : occasion.acting;
  std::vector<Relation> relations;
  try {
    if (occasion.intent.may_redefine) has_side_effects_ = inspector_.has_side_effects(session);
    relations = inspector_.list(session);
  } catch (const Blocked&) {
    return *view_;
  }
  View now;
  for (const Relation& relation : relations) {
    const std::string label = inspector_.label(relation.name);
    const auto known = view_->find(label);
    const SeenTable* old = known == view_->end() ? nullptr : &known->second;
    const bool is_aside = old != nullptr && !relation.is_sequence && occasion.tables &&
                          !occasion.tables->contains(label);
    std::optional<SeenTable> table = is_aside ? *old : read(session, relation, old, occasion);
    if (!table) {
      locked.push_back(label);
      if (occasion.has_nothing_uncommitted)
        inspector_.borrow(occasion.acting,
                          [&] { table = read(occasion.acting, relation, old, occasion); });
    }
    // Whoever has it locked cannot have committed a change since.
    if (!table && old != nullptr) table = *old;
    if (table) now[label] = std::move(*table);
  }
  return now;
}

std::optional<SeenTable> Witness::read(Session& session, const Relation& relation,
                                       const SeenTable* old, const Occasion& occasion) const {
  SeenTable table{relation};
  try {
    const bool is_known = old != nullptr && old->definition && !occasion.intent.may_redefine;
    const bool is_by_lane = is_known && occasion.lane && old->definition->find("lane");
    sql::Reply selected;
    if (!relation.is_sequence) {
      selected = session.must(
          fmt::format("SELECT * FROM {}{}", dialect_.full_name(relation.name),
                      is_by_lane ? fmt::format(" WHERE lane = {}", *occasion.lane) : ""));
    }
    table.definition = is_known && old->definition->names() == selected.columns
                           ? *old->definition
                           : inspector_.define(session, relation);
    table.next = inspector_.next_value(session, relation.name, *table.definition);
    std::vector<Row> rows = to_rows(selected.rows, *table.definition, has_lanes_);
    if (is_by_lane) {
      std::copy_if(old->rows->begin(), old->rows->end(), std::back_inserter(rows),
                   [&](const Row& row) { return row.lane != *occasion.lane; });
      std::sort(rows.begin(), rows.end());
    }
    table.rows = std::make_shared<const std::vector<Row>>(std::move(rows));
    table.keys = std::make_shared<const std::multiset<uint64_t>>(
        key_values(*table.definition, selected.rows));
    return table;
  } catch (const Blocked&) {
    return std::nullopt;
  } catch (const ServerGone&) {
    throw;
  } catch (const Error& error) {
    if (call_has_failed_()) throw StorageFailed(error.what(), error.system_error());
    return SeenTable{relation};
  }
}

std::vector<uint64_t> Witness::uncommitted_ids(const SeenTable& table, uint64_t from,
                                               const Occasion& occasion) const {
  if (!own_ || !occasion.in_transaction) return {};
  const TableShape& shape = *table.definition;
  const std::string query =
      fmt::format("SELECT {0} FROM {1} WHERE {0} >= {2}{3}",
                  dialect_.quote(shape.columns.at(*shape.id_position()).name),
                  dialect_.full_name(table.relation.name), from,
                  occasion.lane ? fmt::format(" AND lane = {}", *occasion.lane) : "");
  std::vector<uint64_t> ids;
  for (const std::string& id : inspector_.read_uncommitted(*own_, query))
    ids.push_back(parse_unsigned(id).value_or(0));
  return ids;
}

}  // namespace recount::torture
