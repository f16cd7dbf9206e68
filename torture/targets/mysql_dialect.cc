#include "torture/targets/mysql_dialect.h"

#include "base/text.h"
#include "engine/sql/lexer.h"
#include "engine/sql_error.h"

namespace recount::torture {
namespace {

bool is(const sql::Reply& reply, engine::Code code) {
  return reply.error == static_cast<uint32_t>(code);
}

// From a type such as "int(11) unsigned".
uint64_t type_maximum(const std::string& type) {
  int bits = type.starts_with("big") ? 64 : 32;
  if (type.starts_with("tiny")) bits = 8;
  if (type.starts_with("small")) bits = 16;
  if (type.starts_with("medium")) bits = 24;
  return UINT64_MAX >> (64 - bits + (type.find("unsigned") == std::string::npos ? 1 : 0));
}

// What SHOW COLUMNS says.
struct Columns {
  Columns(Session& session, const std::string& table) {
    enum { kName, kType, kNull, kKey, kDefault, kExtra };
    for (const auto& column : session.must("SHOW COLUMNS FROM " + sql::quote_name(table)).rows) {
      if (column.at(kExtra) == "auto_increment") {
        id_name = *column[kName];
        id_maximum = type_maximum(*column[kType]);
      } else if (column[kNull] != "YES" || column[kDefault]) {
        others_default_to_null = false;
      }
    }
  }

  std::string id_name;
  uint64_t id_maximum = INT32_MAX;
  bool others_default_to_null = true;
};

}  // namespace

std::string MySqlDialect::quote(const std::string& name) const { return sql::quote_name(name); }

std::vector<std::string> MySqlDialect::tables(Session& session) const {
  return session.first_column("SHOW TABLES");
}

std::string MySqlDialect::id_column(Session& session, const std::string& table) const {
  return Columns(session, table).id_name;
}

uint64_t MySqlDialect::id_maximum(Session& session, const std::string& table) const {
  return Columns(session, table).id_maximum;
}

void MySqlDialect::probe(Session& session, const std::string& table,
                         ObservedTable& observed) const {
  const Columns columns(session, table);
  observed.maximum = columns.id_maximum;
  // Only the id may fail the insert. Deleting moves no counter.
  if (!columns.others_default_to_null) {
    session.must("SET sql_mode = ''");
    session.must("DELETE FROM " + quote(table));
  }
  if (const std::optional<uint64_t> id = insert_defaults(session, table); id < observed.maximum)
    observed.next = id;
}

std::optional<uint64_t> MySqlDialect::insert_defaults(Session& session,
                                                      const std::string& table) const {
  using enum engine::Code;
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

}  // namespace recount::torture
