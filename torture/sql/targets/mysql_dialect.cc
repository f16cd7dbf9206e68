#include "torture/sql/targets/mysql_dialect.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql/syntax/lexer.h"
#include "engine/sql_error.h"

namespace recount::torture {
namespace {

bool is(const sql::Reply& reply, engine::Code code) {
  return reply.error == static_cast<uint32_t>(code);
}

std::vector<TableShape::Key> read_keys(const sql::Reply& shown) {
  const auto place = [&](std::string_view label) {
    return static_cast<size_t>(std::find(shown.columns.begin(), shown.columns.end(), label) -
                               shown.columns.begin());
  };
  std::vector<TableShape::Key> keys;
  for (const std::vector<sql::Cell>& part : shown.rows) {
    const auto says = [&](std::string_view label, std::string_view value) {
      return place(label) < part.size() && part[place(label)] == value;
    };
    // No query can be made to read through these.
    const bool is_unreadable = says("Index_type", "FULLTEXT") || says("Index_type", "SPATIAL") ||
                               says("Index_type", "HASH") || says("Visible", "NO") ||
                               says("Ignored", "YES");
    add_key_part(keys, part.at(place("Key_name")).value_or(""), part.at(place("Non_unique")) == "0",
                 part.at(place("Column_name")), part.at(place("Sub_part")) || is_unreadable);
  }
  return keys;
}

// Whether a row of defaults could be refused for anything but its id.
bool only_id_can_fail(const TableShape& shape) {
  return std::all_of(shape.columns.begin(), shape.columns.end(), [](const auto& column) {
    return column.is_id || (column.nullable && !column.default_text);
  });
}

}  // namespace

void wait_for_rollbacks(Session& session) {
  wish_for(session, {"innodb_lock_wait_timeout = 60", "lock_wait_timeout = 60",
                     "auto_increment_increment = 1", "auto_increment_offset = 1"});
}

std::string MySqlDialect::quote(const std::string& name) const { return sql::quote_name(name); }

std::vector<std::string> MySqlDialect::tables(Session& session, const std::string& database) const {
  const std::string show = database.empty() ? "SHOW TABLES" : "SHOW TABLES FROM " + quote(database);
  const sql::Reply reply = session.execute(show);
  if (is(reply, engine::Code::unknown_database) || is(reply, engine::Code::no_database_in_use))
    return {};
  if (!reply.ok()) fail_statement(show, reply);
  return first_column_of(reply);
}

std::optional<TableShape> MySqlDialect::describe(Session& session,
                                                 const sql::TableName& table) const {
  enum { kName, kType, kNull, kKey, kDefault, kExtra };
  const sql::Reply columns = session.execute("SHOW COLUMNS FROM " + full_name(table));
  const std::string show_keys = "SHOW INDEX FROM " + full_name(table);
  // A table may be locked or missing, so this is no mere wish.
  if (session.learns_what_it_lacks) session.wish(show_keys, "SHOW INDEX");
  const sql::Reply keys =
      session.lacks.contains("SHOW INDEX") ? sql::Reply() : session.execute(show_keys);
  if (!columns.ok() || !keys.ok()) return std::nullopt;
  TableShape shape{.keys = read_keys(keys)};
  for (const std::vector<sql::Cell>& column : columns.rows) {
    const std::string extra = column.at(kExtra).value_or("");
    const auto has = [&](std::string_view word) { return extra.find(word) != std::string::npos; };
    if (has("INVISIBLE")) continue;  // to SELECT *
    shape.columns.push_back({.name = column.at(kName).value_or(""),
                             .type = to_lower(column.at(kType).value_or("")),
                             .nullable = column.at(kNull) == "YES",
                             .default_text = column.at(kDefault),
                             .is_id = has("auto_increment"),
                             .is_computed = has(" GENERATED")});
  }
  shape.mark_keys_on_computed_columns();
  return shape;
}

std::string MySqlDialect::constraints(Session& session, const sql::TableName& table) const {
  return session.must("SHOW CREATE TABLE " + full_name(table)).rows.at(0).at(1).value_or("");
}

std::optional<uint64_t> MySqlDialect::probe(Session& session, const std::string& table,
                                            const TableShape& shape) const {
  using enum engine::Code;
  // Deleting moves no counter.
  if (!only_id_can_fail(shape)) {
    wish_for(session, {"sql_mode = 'NO_AUTO_VALUE_ON_ZERO'"});
    session.must("DELETE FROM " + quote(table));
  }
  const std::string insert = fmt::format("INSERT INTO {} () VALUES ()", quote(table));
  const sql::Reply reply = session.execute(insert);
  if (reply.ok()) return reply.insert_id;
  if (is(reply, counter_exhausted) || is(reply, counter_out_of_range) || is(reply, out_of_range))
    return std::nullopt;

  // Only the message has the id: "Duplicate entry '41' for key 'PRIMARY'".
  const std::vector<std::string> parts = split(reply.message, '\'');
  const std::optional<uint64_t> id = parts.size() > 1 ? parse_unsigned(parts[1]) : std::nullopt;
  if (!is(reply, duplicate_entry) || !id) fail_statement(insert, reply);
  return id;
}

// A server heeds the hint only where it has a use for the key, as for this order.
std::optional<std::string> MySqlDialect::select_through(const sql::TableName& table,
                                                        const TableShape::Key& key) const {
  if (key.is_partial) return std::nullopt;
  return fmt::format("SELECT * FROM {} FORCE INDEX ({}) ORDER BY {}", full_name(table),
                     quote(key.name), join(quote_each(key.columns), ", "));
}

std::string MySqlDialect::insert_unless_duplicate(const std::string& target,
                                                  const std::string& source) const {
  return fmt::format("INSERT IGNORE INTO {} {}", target, source);
}

std::optional<std::string> MySqlDialect::check(Session& session,
                                               const sql::TableName& table) const {
  enum { kTable, kOperation, kType, kText };
  const std::optional<sql::Reply> reply =
      session.wish("CHECK TABLE " + full_name(table), "CHECK TABLE");
  if (!reply || reply->rows.empty() || reply->rows.back().at(kType) != "error") return std::nullopt;
  return reply->rows.front().at(kText).value_or("");
}

void MySqlDialect::run_as_batch(Session& session, const std::function<void()>& work) const {
  wish_for(session, {"sql_mode = 'STRICT_TRANS_TABLES,NO_AUTO_VALUE_ON_ZERO'"});
  work();
}

}  // namespace recount::torture
