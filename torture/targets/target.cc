#include "torture/targets/target.h"

#include <array>

#include "base/process.h"
#include "base/text.h"
#include "engine/sql/lexer.h"
#include "engine/sql_error.h"

namespace recount::torture {
namespace {

struct NamedTarget {
  std::string_view name;
  std::unique_ptr<Target> (*make)(const Settings&);
};

// The client libraries are optional, and CMake defines these as null for those that it lacks.
constexpr auto kTargets = std::to_array<NamedTarget>({
    {"engine", make_engine_target},
    {"mariadb", RECOUNT_MAKE_MYSQL},
    {"mysql", RECOUNT_MAKE_MYSQL},
    {"postgres", RECOUNT_MAKE_POSTGRES},
    {"sqlite", RECOUNT_MAKE_SQLITE},
});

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
    for (const auto& column : session.must("SHOW COLUMNS FROM " + session.quote(table)).rows) {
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

void fail_statement(const std::string& statement, const sql::Reply& reply) {
  const std::string message =
      fmt::format("{} gives error {}: {}", statement, reply.error, reply.message);
  if (is(reply, engine::Code::storage_failed)) throw StorageFailed(message);
  throw Error(Error::Kind::io, message);
}

sql::Reply Session::must(const std::string& statement) {
  sql::Reply reply = execute(statement);
  if (!reply.ok()) fail_statement(statement, reply);
  return reply;
}

std::vector<std::string> Session::first_column(const std::string& query) {
  std::vector<std::string> values;
  for (const auto& row : must(query).rows) values.push_back(row.front().value_or(""));
  return values;
}

std::vector<std::string> Session::tables() { return first_column("SHOW TABLES"); }

std::string StandardSession::quote(const std::string& name) {
  return '"' + join(split(name, '"'), "\"\"") + '"';
}

std::string Session::id_column(const std::string& table) { return Columns(*this, table).id_name; }

uint64_t Session::id_maximum(const std::string& table) { return Columns(*this, table).id_maximum; }

std::string Session::quote(const std::string& name) { return sql::quote_name(name); }

void Session::probe(const std::string& table, ObservedTable& observed) {
  const Columns columns(*this, table);
  observed.maximum = columns.id_maximum;
  // Only the id may fail the insert. Deleting moves no counter.
  if (!columns.others_default_to_null) {
    must("SET sql_mode = ''");
    must("DELETE FROM " + quote(table));
  }
  if (const std::optional<uint64_t> id = insert_defaults(table); id < observed.maximum)
    observed.next = id;
}

std::optional<uint64_t> Session::insert_defaults(const std::string& table) {
  using enum engine::Code;
  const std::string insert = fmt::format("INSERT INTO {} () VALUES ()", quote(table));
  const sql::Reply reply = execute(insert);
  if (reply.ok()) return reply.insert_id;
  if (is(reply, counter_exhausted) || is(reply, counter_out_of_range) || is(reply, out_of_range))
    return std::nullopt;

  // "Duplicate entry '41' for key 'PRIMARY'"
  const std::vector<std::string> parts = split(reply.message, '\'');
  const std::optional<uint64_t> id = parts.size() > 1 ? parse_unsigned(parts[1]) : std::nullopt;
  if (!is(reply, duplicate_entry) || !id) fail_statement(insert, reply);
  return id;
}

void Target::install_apart(const std::string& data, bool with_tables) const {
  if (traits().vocabulary == Vocabulary::everything) return;  // it creates itself, and its tables
  Child child([&](Channel& channel) {
    try {
      install(data, with_tables);
      channel.send("");
    } catch (const Error& error) {
      channel.send(error.what());
    }
  });
  const std::string failure =
      child.channel().receive(Clock::now() + std::chrono::minutes(2)).value_or("it did not finish");
  if (!failure.empty())
    fail(Error::Kind::unjudged, "cannot set up {}: {}", traits().description, failure);
}

std::unique_ptr<Target> make_target(const Settings& settings) {
  const NamedTarget& target = find_named("target", settings.target, kTargets);
  if (target.make == nullptr)
    fail(Error::Kind::unjudged, "this recount was built without the client library for {}",
         target.name);
  return target.make(settings);
}

std::vector<std::string> target_names() {
  std::vector<std::string> names;
  names.reserve(kTargets.size());
  for (const NamedTarget& target : kTargets) names.emplace_back(target.name);
  return names;
}

}  // namespace recount::torture
