#include "torture/harness/client.h"

#include <algorithm>

#include "base/text.h"
#include "torture/harness/classify.h"
#include "torture/harness/observer.h"

namespace recount::torture {
namespace {

using Kind = Call::Kind;

std::vector<Row> only_in(const std::vector<Row>& these, const std::vector<Row>& not_those) {
  std::vector<Row> rows;
  std::set_difference(these.begin(), these.end(), not_those.begin(), not_those.end(),
                      std::back_inserter(rows));
  return rows;
}

std::vector<uint64_t> generated_ids(const Change& change, const std::set<uint64_t>& given) {
  std::set<uint64_t> not_new = given;
  not_new.insert(0);
  for (const Row& row : change.removed) not_new.insert(row.id);
  std::vector<uint64_t> ids;
  for (const Row& row : change.added) {
    if (!not_new.contains(row.id)) ids.push_back(row.id);
  }
  return ids;
}

bool is_command(const sql::Statement& statement, sql::Command::Verb verb) {
  const auto* command = std::get_if<sql::Command>(&statement);
  return command != nullptr && command->verb == verb;
}

bool sets_autocommit(const sql::Statement& statement) {
  const auto* set = std::get_if<sql::Set>(&statement);
  return set != nullptr &&
         std::any_of(set->items.begin(), set->items.end(),
                     [](const sql::Set::Item& item) { return item.variable.name == "autocommit"; });
}

}  // namespace

std::optional<Error> Client::perform(const Step& step, uint64_t number) {
  if (!has_read_variables_) read_variables();
  const sql::Statement statement = sql::parse(step.sql);
  Classification classified = classify(statement, *session_, dialect_, lane_.has_value());
  Call& call = classified.call;
  call.step = number;
  call.connection = step.connection;
  call.lane = lane_.value_or(0);
  call.sql = printable(step.sql);
  call.increment = increment_;
  call.offset = offset_;
  call.autocommit = call.writes_rows() && (!transactional_ || (autocommit_ && !in_transaction_));
  const bool unlocks = is_command(statement, sql::Command::Verb::unlock_tables);
  // Whether these two do commit shows in their answer.
  if ((unlocks && has_table_locks_) || sets_autocommit(statement)) {
    call.kind = Kind::commit;
    call.commits = true;
  }
  if (call.kind == Kind::insert && insert_id_ != 0) {
    call.highest_given = kUnbounded;
    classified.given_ids.reset();
  }
  std::vector<std::string> watched = call.writes_rows() ? call.tables : std::vector<std::string>();
  if (call.kind == Kind::rollback_to) watched = dialect_.tables(*session_, "");
  const View before = look(watched, classified.database, lane_);

  sink_({.call = call});
  const sql::Reply reply = session_->execute(step.sql);
  Answer answer{
      .step = number,
      .error = reply.ok() ? "" : printable(fmt::format("error {}: {}", reply.error, reply.message)),
      .storage_failed = storage_has_failed(reply),
      .in_transaction = reply.in_transaction};
  for (const auto& [table, rows] : look(watched, classified.database, lane_)) {
    const auto old = before.find(table);
    if (old == before.end() || old->second == rows) continue;
    answer.changes.push_back({table, only_in(old->second, rows), only_in(rows, old->second)});
  }
  if (call.kind == Kind::insert && classified.given_ids && !answer.changes.empty()) {
    // The end of the type is outside the promise, and is also where a value that is too large
    // lands.
    classified.given_ids->insert(
        dialect_.describe(*session_, {call.tables.front(), classified.database})
            .value()
            .id_maximum());
    answer.generated = generated_ids(answer.changes.front(), *classified.given_ids);
  }
  if (classified.returns_id && reply.ok())
    answer.generated = {parse_unsigned(reply.rows.at(0).at(0).value_or("")).value_or(0)};
  if (call.is_ddl()) see_effect(call, classified.database, answer);
  sink_({.answer = answer});

  in_transaction_ = reply.in_transaction;
  if (unlocks || is_command(statement, sql::Command::Verb::begin)) has_table_locks_ = false;
  if (std::holds_alternative<sql::LockTables>(statement)) has_table_locks_ = reply.ok();
  if (std::holds_alternative<sql::Set>(statement) || insert_id_ != 0) read_variables();
  if (!answer.storage_failed) return std::nullopt;
  return Error(Error::Kind::io, answer.error, reply.system_error);
}

void Client::see_effect(const Call& call, const std::string& database, Answer& answer) {
  if (answer.storage_failed) return;
  const sql::TableName table{call.tables.back(), database};
  if (!answer.error.empty()) {
    answer.took_effect = call.kind == Kind::drop && !dialect_.describe(*session_, table);
    return;
  }
  if (call.may_change_definition()) answer.definition = dialect_.describe(*session_, table);
  if (call.foreseen) answer.rows = look({table.name}, database, std::nullopt)[table.name];
}

Client::View Client::look(const std::vector<std::string>& tables, const std::string& database,
                          std::optional<uint32_t> lane) {
  View view;
  for (const std::string& name : tables) {
    const sql::TableName table{name, database};
    const std::optional<TableShape> shape = dialect_.describe(*session_, table);
    if (!shape) continue;
    if (auto rows = read_rows(*session_, dialect_, table, *shape, lane_.has_value(), lane))
      view[name] = std::move(*rows);
  }
  return view;
}

uint64_t Client::variable(const char* name) {
  const sql::Reply reply = session_->must(fmt::format("SELECT @@{}", name));
  return parse_unsigned(reply.rows.at(0).at(0).value_or("")).value_or(0);
}

void Client::read_variables() {
  has_read_variables_ = true;
  if (!dialect_.vocabulary().mysql_rows) return;
  autocommit_ = variable("autocommit") != 0;
  increment_ = variable("auto_increment_increment");
  offset_ = variable("auto_increment_offset");
  insert_id_ = variable("insert_id");
}

}  // namespace recount::torture
