// Loads the user's dump a statement at a time, and decides which failures can be passed over.

#include "torture/sql/targets/user_schema.h"

#include <algorithm>
#include <map>

#include "base/encoding.h"
#include "base/text.h"
#include "engine/sql/reply.h"
#include "torture/sql/targets/settings.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

// PostgreSQL's states for a table, column, function, schema or other object that does not exist.
bool says_missing(const sql::Reply& reply) {
  return Word{.text = reply.state}.is_one_of({"42P01", "42703", "42883", "3F000", "42704"});
}

bool removes(const Words& words) {
  return !words.empty() && words[0].is_one_of({"DROP", "ALTER"}) && has_phrase(words, {"DROP"});
}

bool removes_large_object(const Words& words) {
  return has_phrase(words, {"SELECT", "pg_catalog", ".", "lo_unlink", "("});
}

// It breaks a circle of dependencies with a view that selects only NULLs.
bool empties_view(const Words& words) {
  return has_phrase(words, {"CREATE", "OR", "REPLACE", "VIEW"}) &&
         has_phrase(words, {"SELECT", "NULL", ":"}) && !has_phrase(words, {"FROM"});
}

// `pg_dump --clean` first drops all that it is about to make, which fails on an empty server.
class CleanDump {
 public:
  explicit CleanDump(const Dump& dump) : dump_(dump) {}

  // Whether that statement has failed only to remove what is not there, and is made further on.
  // So a misspelt name is still an error.
  bool excuses(size_t index, const sql::Reply& reply) {
    // Inside a transaction, the failure has undone the rest.
    if (!says_missing(reply) || reply.in_transaction) return false;
    const Words words = words_of(dump_.statements[index].text, Grammar::postgres);
    if (removes_large_object(words)) return true;
    if (!removes(words) && !empties_view(words)) return false;
    const bool is_first_use = last_definitions_.empty();
    for (size_t i = 0; is_first_use && i < dump_.statements.size(); ++i) {
      const std::string& text = dump_.statements[i].text;
      std::string_view rest = text;
      if (!take_word(rest, Grammar::postgres).value_or(Word()).is_one_of({"CREATE", "ALTER"}))
        continue;
      const Words defining = words_of(text, Grammar::postgres);
      if (removes(defining)) continue;
      for (const Word& word : defining) last_definitions_[to_lower(word.unquoted())] = i;
    }
    return std::all_of(words.begin(), words.end(), [&](const Word& word) {
      if (!word.is_name() ||
          word.is_one_of({"DROP", "ALTER", "TABLE", "ONLY", "COLUMN", "CONSTRAINT", "CASCADE",
                          "RESTRICT", "NONE", "IF", "EXISTS"}))
        return true;
      const auto found = last_definitions_.find(to_lower(word.unquoted()));
      return found != last_definitions_.end() && found->second > index;
    });
  }

 private:
  const Dump& dump_;
  // For each word, the last statement that defines something with it. Filled when first needed.
  std::map<std::string, size_t> last_definitions_;
};

// These would have the server talk to another, or write outside its directory.
bool reaches_outside(const Words& words) {
  if (has_phrase(words, {"CREATE", "TABLESPACE"})) return has_phrase(words, {"LOCATION"});
  return words.size() > 1 && words[0].is_one_of({"CHANGE", "START", "CREATE", "ALTER"}) &&
         words[1].is_one_of({"MASTER", "REPLICATION", "SLAVE", "REPLICA", "ALL", "SUBSCRIPTION"});
}

bool has_no_bearing_on_tables(const Words& words, Grammar grammar) {
  if (words.size() < 2) return false;
  const bool is_setting = words[0].is("SET") && !words[1].is_one_of({"CONSTRAINTS", "STATEMENT"});
  const bool is_event = words[0].is_one_of({"CREATE", "DROP"}) && has_phrase(words, {"EVENT"}) &&
                        (words[1].is("EVENT") || has_phrase(words, {"ON", "SCHEDULE"}));
  return is_setting || is_event ||
         words[0].is_one_of({"GRANT", "REVOKE", "COMMENT", "FLUSH", "SECURITY"}) ||
         has_phrase(words, {"OWNER", "TO"}) ||
         (words[0].is_one_of({"CREATE", "ALTER", "DROP"}) &&
          (words[1].is_one_of({"ROLE", "USER", "DEFAULT", "POLICY", "EXTENSION", "PUBLICATION"}) ||
           (grammar == Grammar::postgres && words[1].is("DATABASE"))));
}

// Such a statement succeeds, and yet the next connection or start may not have its setting.
std::optional<std::string_view> durability_set_by(const Words& words) {
  const bool sets =
      words.size() > 1 &&
      (words[0].is_one_of({"PRAGMA", "SET"}) ||
       (words[0].is("ALTER") && words[1].is_one_of({"SYSTEM", "ROLE", "USER", "DATABASE"})));
  for (const char* name : {"synchronous", "synchronous_commit", "fsync", "full_page_writes",
                           "innodb_flush_log_at_trx_commit", "sync_binlog"}) {
    if (sets && mentions(words, name)) return name;
  }
  return std::nullopt;
}

}  // namespace

void load_dump(Session& session, const Dump& dump, const Settings& settings, SetUp& result) {
  constexpr size_t kLinesNamed = 8;
  // Only the start of a statement is looked at, and a dump's can have megabytes.
  constexpr size_t kTellingBytes = 1024;
  const Grammar grammar = settings.kind().grammar;
  std::vector<std::string> passed_over;
  std::string likely_cause;  // of a failure that ends the load
  if (!result.database.empty()) session.execute("USE " + quote_name(result.database, grammar));
  sql::Reply reply;
  CleanDump clean(dump);
  for (size_t i = 0; i < dump.statements.size(); ++i) {
    const sql::ScriptStatement& statement = dump.statements[i];
    const Words words =
        words_of(std::string_view(statement.text).substr(0, kTellingBytes), grammar);
    const bool is_sent = !reaches_outside(words);
    // A dump of one database may use it without creating it.
    if (words.size() == 2 && words[0].is("USE") && !settings.kind().is_built_in)
      session.execute(fmt::format("CREATE DATABASE IF NOT EXISTS {}", words[1].text));
    if (has_phrase(words, {"CREATE", "SCHEMA"}) && words.size() > 2 &&
        words[words.size() - 2].is("AUTHORIZATION"))
      session.execute(fmt::format("CREATE ROLE {}", words.back().text));
    if (const std::optional<std::string_view> name = durability_set_by(words)) {
      result.notes.push_back(
          fmt::format("{} line {} sets {}, which may not outlast the load; give it with --set.",
                      printable(dump.path), statement.line, *name));
    }
    if (is_sent) reply = session.execute(statement.text);
    if (is_sent && (reply.ok() || clean.excuses(i, reply))) continue;
    if (is_sent && !has_no_bearing_on_tables(words, grammar)) {
      if (has_no_break_space(statement.text))
        likely_cause += fmt::format("; {}", kNoBreakSpaceAdvice);
      fail(storage_has_failed(reply) ? Error::Kind::io : Error::Kind::input, "{} line {}: {}{}",
           dump.path, statement.line, printable(reply.describe_error()), likely_cause);
    }
    if (likely_cause.empty() && has_phrase(words, {"CREATE", "EXTENSION"}))
      likely_cause = fmt::format("; before that, line {}: {}", statement.line,
                                 printable(reply.describe_error()));
    passed_over.push_back(std::to_string(statement.line));
  }
  if (reply.in_transaction) session.must("COMMIT");
  if (grammar == Grammar::mysql) {
    session.execute("SET NAMES utf8mb4");
    result.database = session.first_column("SELECT DATABASE()").at(0);
  }
  if (passed_over.empty()) return;
  const size_t count = passed_over.size();
  if (count > kLinesNamed) {
    passed_over.resize(kLinesNamed);
    passed_over.emplace_back("…");
  }
  result.notes.push_back(fmt::format(
      "{} of {} about accounts, extensions, replication or settings had no effect here: line {}.",
      counted(count, "statement"), printable(dump.path), join(passed_over, ", ")));
}

std::vector<UserTable> find_user_tables(Session& session, const Dialect& dialect,
                                        const Inspector* inspector) {
  std::vector<UserTable> tables;
  const auto add = [&](const sql::TableName& name, TableShape shape) {
    tables.push_back(
        {name.name, name.database, std::move(shape), dialect.constraints(session, name)});
  };
  if (inspector == nullptr) {
    for (const std::string& name : dialect.tables(session, ""))
      add({name}, dialect.describe(session, {name}).value());
    return tables;
  }
  inspector->prepare(session);
  for (const Relation& relation : inspector->list(session)) {
    if (!relation.is_sequence && !relation.is_internal)
      add(relation.name, inspector->define(session, relation));
  }
  return tables;
}

}  // namespace recount::torture
