#include "torture/sql/parsed/client.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql_error.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/parsed/classify.h"
#include "torture/sql/targets/dialect.h"
#include "torture/sql/workload/name_changes.h"

namespace recount::torture {
namespace {

// For a client's own reads. A read that another thread's DDL holds up is sent again until it gets
// through, since one that failed would look like a table with no changes.
class PatientSession final : public Session {
 public:
  PatientSession(Session& session, bool has_rivals) : session_(session), has_rivals_(has_rivals) {
    lacks = session.lacks;
  }

  sql::Reply execute(const std::string& statement) override {
    for (;;) {
      sql::Reply reply = session_.execute(statement);
      const auto code = static_cast<engine::Code>(reply.error);
      const bool deadlocked = code == engine::Code::deadlock;
      if (!has_rivals_ || (!deadlocked && code != engine::Code::lock_wait_timeout)) return reply;
      if (deadlocked && !reply.in_transaction) deadlock_ = std::move(reply);
    }
  }

  // The reply to a read that has cost the connection its transaction, if any did.
  const std::optional<sql::Reply>& deadlock() const { return deadlock_; }

 private:
  Session& session_;
  const bool has_rivals_;
  std::optional<sql::Reply> deadlock_;
};

using Kind = Call::Kind;
using Verb = sql::Command::Verb;

// Whoever has the turn may be waiting for a row that this connection has locked.
constexpr std::chrono::milliseconds kWaitForTurn(50);

// The last step before the type's `maximum` is outside the promise, and is also where a value that
// is too large lands.
std::vector<uint64_t> generated_ids(const Change& change, const std::set<uint64_t>& given,
                                    uint64_t maximum, uint64_t increment) {
  std::set<uint64_t> not_new = given;
  not_new.insert(0);
  for (const Row& row : change.removed) not_new.insert(row.id);
  std::vector<uint64_t> ids;
  for (const Row& row : change.added) {
    if (!not_new.contains(row.id) && maximum - row.id >= increment) ids.push_back(row.id);
  }
  return ids;
}

bool sets_autocommit(const sql::Statement& statement) {
  const auto* set = std::get_if<sql::Set>(&statement);
  return set != nullptr &&
         std::any_of(set->items.begin(), set->items.end(),
                     [](const sql::Set::Item& item) { return item.variable.name == "autocommit"; });
}

std::optional<sql::TableName> table_written_by(const sql::Statement& statement) {
  if (const auto* insert = std::get_if<sql::Insert>(&statement)) return insert->table;
  if (const auto* update = std::get_if<sql::Update>(&statement)) return update->table;
  if (const auto* erase = std::get_if<sql::Delete>(&statement)) return erase->table;
  return std::nullopt;
}

void refuse_changed_rows(const sql::Reply& locked, const sql::Reply& now) {
  const std::set<std::vector<sql::Cell>> rows(now.rows.begin(), now.rows.end());
  for (const std::vector<sql::Cell>& row : locked.rows) {
    if (rows.contains(row)) continue;
    std::vector<std::string> cells;
    std::transform(row.begin(), row.end(), std::back_inserter(cells), cell_text);
    fail(Error::Kind::io, "row ({}) was changed while another connection had it locked",
         join(cells, kCellSeparator));
  }
}

Answer answer_from(const sql::Reply& reply, uint64_t step) {
  return {.step = step,
          .error = reply.ok() ? "" : printable(reply.describe_error()),
          .storage_failed = storage_has_failed(reply),
          .in_transaction = reply.in_transaction};
}

}  // namespace

std::optional<Error> Client::perform(const Step& step, uint64_t number) {
  if (!has_read_variables_) read_variables();
  const Task task{step, number, sql::parse(step.text),
                  lanes_ ? std::optional(step.lane.value_or(lanes_->own)) : std::nullopt,
                  lanes_ && step.lane};
  const sql::Reply reply = task.is_shared ? perform_on_shared_lane(task) : run(task);

  const sql::Statement& statement = task.statement;
  in_transaction_ = reply.in_transaction;
  if (is_command(statement, Verb::unlock_tables) || is_command(statement, Verb::begin))
    has_table_locks_ = false;
  if (std::holds_alternative<sql::LockTables>(statement)) has_table_locks_ = reply.ok();
  if (std::holds_alternative<sql::Set>(statement) || insert_id_ != 0) read_variables();
  if (!storage_has_failed(reply)) return std::nullopt;
  return Error(Error::Kind::io, answer_from(reply, number).error, reply.system_error);
}

sql::Reply Client::perform_on_shared_lane(const Task& task) {
  const std::optional<sql::TableName> table = table_written_by(task.statement);
  // Only a plan that has been shrunk can ask for this.
  if (!table || in_transaction_) return pass_over(task, {.in_transaction = in_transaction_});
  const std::string select =
      fmt::format("SELECT * FROM {} WHERE lane = {}", dialect_.full_name(*table), *task.lane);
  session_->must("BEGIN");
  sql::Reply locked = session_->execute(select + " FOR UPDATE");
  if (storage_has_failed(locked)) fail_statement(select, locked);
  if (!locked.ok() || !lanes_->shared_turn.try_acquire_for(kWaitForTurn)) {
    locked.in_transaction = session_->must("ROLLBACK").in_transaction;
    return pass_over(task, std::move(locked));
  }
  if (transactional_) refuse_changed_rows(locked, session_->must(select));
  sql::Reply reply = run(task);
  // A call that stays unanswered is the last on its lane.
  if (!storage_has_failed(reply)) lanes_->shared_turn.release();
  return reply;
}

sql::Reply Client::run(const Task& task) {
  PatientSession reader(*session_, lanes_.has_value());
  Classification classified = classify(task.statement, reader, dialect_, lanes_.has_value());
  Call& call = classified.call;
  complete(call, task);
  if (call.kind == Kind::insert && insert_id_ != 0) {
    call.highest_given = kUnbounded;
    classified.given_ids.reset();
  }
  if (call.is_ddl())
    call.name_changes = name_changes_in(task.step.text, Grammar::mysql, classified.database);
  if (call.kind == Kind::create && call.reservable > 0)
    call.last_insert_rows = rows_of_last_insert_;
  Shapes watched;
  if (classified.shape) watched[call.tables.front()] = std::move(*classified.shape);
  if (call.kind == Kind::rollback_to) {
    for (const std::string& table : dialect_.tables(reader, "")) {
      if (auto shape = dialect_.describe(reader, {table})) watched[table] = std::move(*shape);
    }
  }
  const View before = look(reader, watched, classified.database, task.lane);
  if (reader.deadlock()) return pass_over(task, *reader.deadlock());

  if (call.kind == Kind::insert) rows_of_last_insert_ = call.footprint.max_added;
  sink_({.call = call});
  sql::Reply reply = session_->execute(task.step.text);
  // Only in MySQL's SQL does a workload say things that may fail.
  if (!reply.ok() && !storage_has_failed(reply) && !dialect_.vocabulary().mysql_rows)
    fail_statement(abridged(task.step.text), reply);
  const View after = look(reader, watched, classified.database, task.lane);
  if (reader.deadlock()) reply = *reader.deadlock();
  if (task.is_shared && reply.in_transaction) {
    if (sql::Reply committed = session_->execute("COMMIT"); !committed.ok()) reply = committed;
    reply.in_transaction = false;
  }
  Answer answer = answer_from(reply, task.number);
  for (const auto& [table, rows] : after) {
    const auto old = before.find(table);
    if (old == before.end() || old->second == rows) continue;
    answer.changes.push_back({table, only_in(old->second, rows), only_in(rows, old->second)});
  }
  if (call.kind == Kind::insert && classified.given_ids && !answer.changes.empty()) {
    answer.generated = generated_ids(answer.changes.front(), *classified.given_ids,
                                     watched.begin()->second.id_maximum(), increment_);
  }
  if (classified.returns_id && reply.ok())
    answer.generated = {parse_unsigned(reply.rows.at(0).at(0).value_or("")).value_or(0)};
  if (call.is_ddl()) see_effect(reader, call, classified.database, answer);
  sink_({.answer = std::move(answer)});
  return reply;
}

// Adds what follows from the connection, and not from the statement.
void Client::complete(Call& call, const Task& task) const {
  call.step = task.number;
  call.connection = task.step.connection;
  call.lane = task.lane.value_or(0);
  call.sql = printable(task.step.text);
  call.increment = increment_;
  call.offset = offset_;
  call.autocommit = call.writes_rows() && (!transactional_ || (autocommit_ && !in_transaction_));
  // Whether these two do commit shows in their answer.
  if ((is_command(task.statement, Verb::unlock_tables) && has_table_locks_) ||
      sets_autocommit(task.statement)) {
    call.kind = Kind::commit;
    call.commits = true;
  }
}

// For a step that is not sent. The history still needs it, and how its transaction stands.
sql::Reply Client::pass_over(const Task& task, sql::Reply reply) {
  sink_({.call = Call{.step = task.number,
                      .connection = task.step.connection,
                      .sql = "(not sent) " + printable(task.step.text)}});
  sink_({.answer = answer_from(reply, task.number)});
  return reply;
}

void Client::see_effect(Session& reader, const Call& call, const std::string& database,
                        Answer& answer) const {
  if (answer.storage_failed) return;
  const sql::TableName table{call.tables.back(), database};
  if (!answer.error.empty()) {
    answer.took_effect = call.kind == Kind::drop && !dialect_.describe(reader, table);
    return;
  }
  if (call.may_change_definition()) answer.definition = dialect_.describe(reader, table);
  if (call.foreseen && answer.definition)
    answer.rows =
        look(reader, {{table.name, *answer.definition}}, database, std::nullopt)[table.name];
}

Client::View Client::look(Session& reader, const Shapes& tables, const std::string& database,
                          std::optional<uint32_t> lane) const {
  View view;
  for (const auto& [name, shape] : tables) {
    if (auto rows = read_rows(reader, dialect_, {name, database}, shape, lanes_.has_value(), lane))
      view[name] = std::move(*rows);
  }
  return view;
}

uint64_t Client::variable(const char* name, uint64_t usual) {
  const std::optional<std::string> value = session_->ask(fmt::format("SELECT @@{}", name));
  return parse_unsigned(value.value_or("")).value_or(usual);
}

void Client::read_variables() {
  if (!std::exchange(has_read_variables_, true)) dialect_.ready_for_workload(*session_);
  if (!dialect_.vocabulary().mysql_rows) return;
  autocommit_ = variable("autocommit", 1) != 0;
  increment_ = variable("auto_increment_increment", 1);
  offset_ = variable("auto_increment_offset", 1);
  insert_id_ = variable("insert_id", 0);
}

}  // namespace recount::torture
