#include "torture/sql/witnessed/witness.h"

#include <algorithm>

#include "base/text.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/targets/digests.h"
#include "torture/sql/workload/name_changes.h"

namespace recount::torture {
namespace {

// SQLite ignores the case of a name.
void spell_as_created(std::vector<NameChange>& changes, const std::vector<std::string>& tables) {
  for (NameChange& change : changes) {
    std::string& name = change.kind == NameChange::Kind::drop ? change.name : change.old_name;
    for (const std::string& table : tables) {
      if (equal_ignoring_case(table, name)) name = table;
    }
  }
}

}  // namespace

Witness::Witness(Instance& instance, const Target& target, const Observation& baseline,
                 bool has_lanes, std::function<bool()> call_has_failed)
    : settings_(target.settings()),
      baseline_(baseline),
      dialect_(*target.traits().dialect),
      inspector_(*target.traits().inspector),
      has_lanes_(has_lanes),
      call_has_failed_(std::move(call_has_failed)) {
  if (!inspector_.can_watch_from_outside()) return;
  own_ = instance.connect();
  inspector_.prepare(*own_);
}

// Where no definition changes, the last recovery has shown all that is needed of most tables.
void Witness::take_first_look(Session& acting) {
  view_.emplace();
  Outline::Intent intent{.may_redefine = true};
  std::optional<std::set<std::string>> to_read;
  if (settings_.keeps_definitions) {
    has_side_effects_ = inspector_.has_side_effects(*own_);
    intent = {};
    to_read.emplace();
    for (const auto& [label, table] : baseline_.tables) {
      if (table.failure) continue;
      (*view_)[label] = {.definition = table.definition,
                         .rows = std::make_shared<const std::vector<Row>>(table.rows),
                         .next = table.next};
    }
  }
  std::vector<std::string> locked;
  view_ = read_all({.acting = acting, .intent = intent, .tables = to_read}, locked);
}

// Any statement may draw from a sequence. But a drawn workload does so only through its table.
std::set<std::string> Witness::sequences_aside(const Occasion& occasion) const {
  std::set<std::string> aside;
  if (!settings_.keeps_definitions || !occasion.tables) return aside;
  for (const auto& [label, table] : *view_) {
    if (table.definition) aside.insert(table.definition->counter.sequence);
  }
  for (const std::string& label : *occasion.tables) {
    const auto table = view_->find(label);
    if (table == view_->end() || !table->second.definition) continue;
    const TableShape& shape = *table->second.definition;
    // Another of its columns may draw from any.
    if (std::any_of(shape.columns.begin(), shape.columns.end(), [](const auto& column) {
          return !column.is_id &&
                 column.default_text.value_or("").find("nextval") != std::string::npos;
        }))
      return {};
    aside.erase(shape.counter.sequence);
  }
  return aside;
}

Witness::Scope Witness::scope_of(const Words& words, Session& acting) {
  const std::lock_guard lock(mutex_);
  if (!view_) take_first_look(acting);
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
  const std::set<std::string> unused = sequences_aside(occasion);
  for (const Relation& relation : relations) {
    const std::string label = inspector_.label(relation.name);
    const auto known = view_->find(label);
    const SeenTable* old = known == view_->end() ? nullptr : &known->second;
    const bool is_aside = old != nullptr && (!relation.is_sequence || unused.contains(label)) &&
                          occasion.tables && !occasion.tables->contains(label);
    std::optional<SeenTable> table = is_aside ? *old : read(session, relation, old, occasion);
    if (!table) {
      locked.push_back(label);
      if (occasion.has_nothing_uncommitted)
        inspector_.borrow(occasion.acting,
                          [&] { table = read(occasion.acting, relation, old, occasion); });
    }
    // Whoever has it locked cannot have committed a change since.
    if (!table && old != nullptr) table = *old;
    if (table) (now[label] = std::move(*table)).relation = relation;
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
    DigestedTable large;
    if (const auto bound = settings_.digested.find(inspector_.label(relation.name));
        bound != settings_.digested.end()) {
      // Nothing that an open transaction does shows from outside.
      const bool is_hidden = is_known && !occasion.has_nothing_uncommitted &&
                             occasion.in_transaction && old->definition->storage == Storage::logged;
      large =
          DigestedTable::read(session, dialect_, inspector_, relation.name,
                              is_known ? *old->definition : inspector_.define(session, relation),
                              bound->second, is_hidden ? old->rows.get() : nullptr);
      selected = std::move(large.newer);
    } else if (!relation.is_sequence) {
      selected = session.must(
          fmt::format("SELECT * FROM {}{}", dialect_.full_name(relation.name),
                      is_by_lane ? fmt::format(" WHERE lane = {}", *occasion.lane) : ""));
    }
    table.definition = is_known && old->definition->names() == selected.columns
                           ? *old->definition
                           : inspector_.define(session, relation);
    table.next = inspector_.next_value(session, relation.name, *table.definition);
    std::vector<Row> rows = to_rows(selected.rows, *table.definition, has_lanes_);
    large.add_older_to(rows);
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

std::optional<Error> WitnessedClient::perform(const Step& step, uint64_t number) {
  const Words words = words_of(step.text, grammar_);
  const Outline outline = Outline::of(words, grammar_);
  note_pending(outline, words);
  read_settings();
  const Call call = call_for(step, number, outline, words);
  common_.log.add({.event = Event{.call = call}});

  const sql::Reply reply = session_->execute(step.text);
  Answer answer{.step = number,
                .error = reply.ok() ? "" : printable(reply.describe_error()),
                .in_transaction = reply.in_transaction};
  // Once a call has failed, any error may mean that the outcome is unknown. But a checkpoint
  // changes nothing, and it is the next one that shows whether a failed sync was forgotten.
  if (!reply.ok() && common_.witness.call_has_failed() && outline.kind != Call::Kind::checkpoint &&
      (storage_has_failed(reply) || !outline.is_plain)) {
    answer.storage_failed = true;
    common_.log.add({.event = Event{.answer = answer}});
    return Error(Error::Kind::io, answer.error, reply.system_error);
  }
  Effect effect = look(reply, call, words);
  for (const Effect::Table& table : effect.tables) {
    if (answer.generated.empty()) answer.generated = table.generated;
  }
  common_.log.add({.effect = HistoryLog::StepEffect{number, std::move(effect)}});
  common_.log.add({.event = Event{.answer = std::move(answer)}});
  in_transaction_ = reply.in_transaction;
  if (!in_transaction_) pending_ = {};
  return std::nullopt;
}

void WitnessedClient::note_pending(const Outline& outline, const Words& words) {
  const Witness::Scope scope = common_.witness.scope_of(words, *session_);
  const bool is_query = outline.is_plain && words.front().is("SELECT");
  // It may be a partition, which is watched through its parent.
  const Words head(words.begin(), std::find_if(words.begin(), words.end(), [](const Word& word) {
                     return word.is_one_of({"(", "SELECT", "SET", "VALUES", "WHERE", "USING"});
                   }));
  const bool writes_elsewhere = Call{.kind = outline.kind}.writes_rows() &&
                                common_.witness.scope_of(head, *session_).tables.empty();
  pending_.intent.add(outline.intent);
  // A function can do anything.
  pending_.intent.may_redefine |= is_query && scope.has_side_effects;
  pending_.tables.insert(scope.tables.begin(), scope.tables.end());
  pending_.tables.insert(outline.new_names.begin(), outline.new_names.end());
  pending_.may_change_any |= scope.has_side_effects || outline.is_routine || writes_elsewhere;
  // A name in another encoding is not the one that the witness knows.
  pending_.may_change_any |= std::any_of(words.begin(), words.end(), [](const Word& word) {
    return word.is_name() && !is_utf8(word.text);
  });
  pending_.has_changed_settings |= outline.may_change_settings;
}

Call WitnessedClient::call_for(const Step& step, uint64_t number, const Outline& outline,
                               const Words& words) const {
  Call call{.step = number,
            .connection = step.connection,
            .sql = printable(step.text),
            .kind = outline.kind,
            .tables = {pending_.tables.begin(), pending_.tables.end()},
            .increment = increment_,
            .highest_given = outline.highest_skipped,
            .runs_alone = pending_.intent.may_redefine,
            .may_change_any = pending_.may_change_any,
            .gist = outline.gist};
  call.autocommit = call.writes_rows() && !in_transaction_;
  call.lane = call.runs_alone ? 0 : lane_.value_or(0);
  if (outline.is_ddl || call.kind == Call::Kind::rollback_to || has_phrase(words, {"SAVEPOINT"}) ||
      has_phrase(words, {"RELEASE"}))
    call.name_changes = name_changes_in(step.text, grammar_, traits_.inspector->home());
  if (grammar_ == Grammar::sqlite && call.name_changes)
    spell_as_created(*call.name_changes, call.tables);
  if (outline.is_ddl) call.atomicity = traits_.inspector->atomicity_of(words);
  // In MySQL, DDL first commits the open transaction, and a routine may.
  const bool is_mysql = grammar_ == Grammar::mysql;
  if ((outline.is_routine && (is_mysql || !in_transaction_)) ||
      (outline.is_ddl && is_mysql && in_transaction_ && call.atomicity != Atomicity::unsafe))
    call.atomicity = Atomicity::in_steps;
  return call;
}

Effect WitnessedClient::look(const sql::Reply& reply, const Call& call, const Words& words) {
  // LOCK TABLES commits, and with autocommit off it begins the next transaction.
  const bool has_just_committed =
      reply.ok() && (call.kind == Call::Kind::commit || has_phrase(words, {"LOCK", "TABLES"}) ||
                     has_phrase(words, {"LOCK", "TABLE"}));
  const bool is_confined = !call.runs_alone && !call.may_change_any;
  Effect effect =
      common_.witness.look({.acting = *session_,
                            .in_transaction = reply.in_transaction,
                            .has_nothing_uncommitted = !reply.in_transaction || has_just_committed,
                            .succeeded = reply.ok(),
                            .intent = pending_.intent,
                            .lane = call.runs_alone ? std::nullopt : lane_,
                            .tables = is_confined ? std::optional(pending_.tables) : std::nullopt},
                           words, reply);
  // A setting may have lasted only for the transaction, or have changed inside the statement.
  const Promise before = promise_;
  if (has_phrase(words, {"pg_reload_conf"})) common_.settings_may_drift = true;
  if (pending_.has_changed_settings || common_.settings_may_drift) ++common_.settings_changes;
  read_settings();
  effect.commit = weaker(before.commit, promise_.commit);
  effect.checkpoint = weaker(before.checkpoint, promise_.checkpoint);
  effect.weakened_by = before.weakened_by.empty() ? promise_.weakened_by : before.weakened_by;
  return effect;
}

void WitnessedClient::read_settings() {
  if (settings_changes_ == common_.settings_changes) return;
  const uint64_t changes = common_.settings_changes;
  const SettingValues values = common_.target.ask_settings(*session_);
  // A transaction that has failed answers nothing, until it has ended.
  if (values.empty()) return;
  settings_changes_ = changes;
  promise_ = common_.target.promise_under(values);
  increment_ = parse_unsigned(value_in(values, "auto_increment_increment", "1")).value_or(1);
}

}  // namespace recount::torture
