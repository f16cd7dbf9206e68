#include "torture/sql/targets/dialect.h"

#include "base/text.h"
#include "engine/sql_error.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

bool storage_has_failed(const sql::Reply& reply) {
  return reply.trouble == sql::Reply::Trouble::storage ||
         reply.error == static_cast<uint32_t>(engine::Code::storage_failed);
}

void fail_statement(const std::string& statement, const sql::Reply& reply) {
  const Error error =
      Error(Error::Kind::io, reply.message, storage_has_failed(reply) ? reply.system_error : 0)
          .within(fmt::format("{} gives error {}", statement, reply.code()));
  if (storage_has_failed(reply)) throw StorageFailed(error);
  if (reply.trouble == sql::Reply::Trouble::blocked) throw Blocked(error);
  throw Error(error);
}

std::vector<std::string> first_column_of(const sql::Reply& reply) {
  std::vector<std::string> values;
  values.reserve(reply.rows.size());
  for (const auto& row : reply.rows) values.push_back(row.at(0).value_or(""));
  return values;
}

void add_key_part(std::vector<TableShape::Key>& keys, const std::string& name, bool is_unique,
                  const sql::Cell& column, bool is_partial) {
  if (keys.empty() || keys.back().name != name) keys.push_back({name, is_unique});
  keys.back().columns.push_back(column.value_or(""));
  keys.back().is_partial |= !column || is_partial;
}

sql::Reply Session::must(const std::string& statement) {
  sql::Reply reply = execute(statement);
  if (!reply.ok()) fail_statement(statement, reply);
  return reply;
}

std::optional<sql::Reply> Session::wish(const std::string& statement, const std::string& what) {
  const std::string& name = what.empty() ? statement : what;
  if (lacks.contains(name)) return std::nullopt;
  if (!learns_what_it_lacks) return must(statement);
  if (sql::Reply reply = execute(statement); reply.ok()) return reply;
  lacks.insert(name);
  return std::nullopt;
}

std::vector<std::string> Session::first_column(const std::string& query) {
  return first_column_of(must(query));
}

std::vector<sql::Cell> Session::one_row(const std::string& query) {
  sql::Reply reply = must(query);
  if (reply.rows.empty()) fail(Error::Kind::io, "{} gives no row", abridged(query));
  return std::move(reply.rows.front());
}

std::optional<std::string> Session::ask(const std::string& query) {
  const sql::Reply reply = execute(query);
  return reply.rows.empty() ? std::nullopt : std::optional(reply.rows[0].at(0).value_or(""));
}

std::optional<uint64_t> Session::number(const std::string& query) {
  const std::vector<std::string> values = first_column(query);
  return values.empty() ? std::nullopt : parse_unsigned(values.front());
}

void wish_for(Session& session, std::initializer_list<std::string_view> settings) {
  for (const std::string_view setting : settings)
    session.wish(fmt::format("SET {}", setting), split(setting, ' ').front());
}

std::string Dialect::quote(const std::string& name) const {
  return quote_name(name, Grammar::postgres);
}

std::vector<std::string> Dialect::quote_each(std::vector<std::string> names) const {
  for (std::string& name : names) name = quote(name);
  return names;
}

std::optional<std::string> Dialect::select_through(const sql::TableName& table,
                                                   const TableShape::Key& key) const {
  if (key.is_partial) return std::nullopt;
  return fmt::format("SELECT * FROM {} ORDER BY {}", full_name(table),
                     join(quote_each(key.columns), ", "));
}

std::string Dialect::insert_unless_duplicate(const std::string& target,
                                             const std::string& source) const {
  return fmt::format("INSERT INTO {} {} ON CONFLICT DO NOTHING", target, source);
}

std::string Dialect::full_name(const sql::TableName& table) const {
  return (table.database.empty() ? "" : quote(table.database) + ".") + quote(table.name);
}

}  // namespace recount::torture
