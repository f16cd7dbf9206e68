// Tells statements apart by their first words, refuses those that the engine leaves out, and parses
// the short ones.

#include <array>

#include "base/text.h"
#include "engine/sql/syntax/parser.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

// What the engine leaves to real servers. It is refused by its name wherever it stands in a
// statement, and never as a syntax error.
struct LeftOut {
  std::string_view phrase;
  std::string_view name;
};

constexpr auto kObjects = std::to_array<LeftOut>({
    {"TRIGGER", "triggers"},
    {"TRIGGERS", "triggers"},
    {"PROCEDURE", "stored routines (PROCEDURE)"},
    {"FUNCTION", "stored routines (FUNCTION)"},
    {"PACKAGE", "stored routines (PACKAGE)"},
    {"EVENT", "events"},
    {"VIEW", "views"},
    {"SEQUENCE", "sequences"},
});

constexpr auto kStatements = std::to_array<LeftOut>({
    {"CALL", "stored routines (CALL)"},
    {"BEGIN NOT ATOMIC", "stored routines (BEGIN NOT ATOMIC)"},
    {"DECLARE", "stored routines (DECLARE)"},
    {"IF", "stored routines (IF)"},
    {"WHILE", "stored routines (WHILE)"},
    {"FOR", "stored routines (FOR)"},
    {"REPEAT", "stored routines (REPEAT)"},
    {"LOOP", "stored routines (LOOP)"},
});

// Looked for only in a statement that could not be parsed.
constexpr auto kAnywhere = std::to_array<LeftOut>({
    {"PARTITION", "partitions"},
    {"REMOVE PARTITIONING", "partitions"},
    {"NEXT VALUE FOR", "sequences"},
    {"PREVIOUS VALUE FOR", "sequences"},
    {"GENERATED ALWAYS", "generated columns"},
    {"SYSTEM VERSIONING", "system-versioned tables"},
});

template <size_t kCount>
void refuse_listed(const Parser& in, const std::array<LeftOut, kCount>& list) {
  for (const LeftOut& each : list) {
    if (in.at(each.phrase)) engine::refuse_unsupported(each.name);
  }
}

// These two throw 1235 for what the statement that starts here uses and the engine leaves out.
void refuse_stored_objects(Parser in) {
  refuse_listed(in, kStatements);
  if (!in.accept_any({"CREATE", "ALTER", "DROP", "SHOW CREATE", "SHOW"})) return;
  // The kind of object may follow OR REPLACE, ALGORITHM = …, DEFINER = … and SQL SECURITY ….
  while (in.accept_any({"OR REPLACE", "TEMPORARY", "AGGREGATE"})) {
  }
  const bool has_preamble = in.at("ALGORITHM") || in.at("DEFINER") || in.at("SQL SECURITY");
  do {
    refuse_listed(in, kObjects);
  } while (has_preamble && in.take().kind != Token::Kind::end);
}

void refuse_left_out_clauses(Parser in) {
  do {
    refuse_listed(in, kAnywhere);
  } while (in.take().kind != Token::Kind::end);
}

using engine::Code;
using Verb = Command::Verb;

std::vector<TableName> table_names(Parser& in) {
  return in.list([&] { return in.table_name(); });
}

Statement parse_drop_index(Parser& in) {
  AlterTable::Drop key{.optional = in.accept("IF EXISTS")};
  key.name = in.name();
  in.expect("ON");
  AlterTable alter{.table = in.table_name(), .dropped_keys = {key}};
  while (parse_algorithm_or_lock(in, alter)) {
  }
  return alter;
}

Statement parse_drop(Parser& in) {
  if (in.accept("INDEX")) return parse_drop_index(in);
  if (in.accept_any({"DATABASE", "SCHEMA"})) {
    const bool if_exists = in.accept("IF EXISTS");
    return DropDatabase{in.name(), if_exists};
  }
  if (!in.accept_any({"TABLE", "TABLES"})) in.refuse_after("DROP");
  DropTables drop{.if_exists = in.accept("IF EXISTS")};
  drop.tables = table_names(in);
  in.accept_any({"RESTRICT", "CASCADE"});
  return drop;
}

Statement parse_maintain(Parser& in, Maintain::Action action) {
  in.accept_any({"NO_WRITE_TO_BINLOG", "LOCAL"});
  if (!in.accept_any({"TABLE", "TABLES"})) in.refuse_after("this form of");
  Maintain maintain{action, table_names(in)};
  while (in.accept_any({"QUICK", "FAST", "MEDIUM", "EXTENDED", "CHANGED", "FOR UPGRADE"})) {
  }
  return maintain;
}

Statement parse_rename(Parser& in) {
  if (!in.accept_any({"TABLE", "TABLES"})) in.refuse_after("RENAME");
  return RenameTables{in.list([&] {
    TableName from = in.table_name();
    in.expect("TO");
    return std::pair(std::move(from), in.table_name());
  })};
}

Statement parse_flush(Parser& in) {
  in.accept_any({"NO_WRITE_TO_BINLOG", "LOCAL"});
  if (in.accept_any({"ENGINE LOGS", "LOGS"})) return Command{Verb::flush_logs};
  if (!in.accept_any({"TABLES", "TABLE"})) in.refuse_after("FLUSH");
  in.refuse_any({"WITH READ LOCK"});
  const std::vector<TableName> tables = in.at_name() ? table_names(in) : std::vector<TableName>();
  in.refuse_any({"WITH READ LOCK"});
  if (tables.empty() || !in.accept("FOR EXPORT")) return Command{Verb::flush_tables};
  LockTables lock{.exports = true};
  for (const TableName& table : tables) lock.items.push_back({table});
  return lock;
}

Statement parse_lock(Parser& in) {
  if (!in.accept_any({"TABLES", "TABLE"})) in.refuse_after("LOCK");
  return LockTables{in.list([&] {
    LockTables::Item item{.table = in.table_name()};
    item.writes = !in.accept_any({"READ LOCAL", "READ"});
    if (item.writes) in.expect("WRITE");
    return item;
  })};
}

// GLOBAL and SESSION hold for the settings after them too.
Set::Item parse_setting(Parser& in, bool& global) {
  if (in.accept_any({"NAMES", "CHARACTER SET"})) {
    Set::Item item{{.kind = Expr::Kind::system_variable, .name = "character_set_client"},
                   {.value = Value::string(in.take().value())}};
    if (in.accept("COLLATE")) in.take();
    return item;
  }
  if (in.at("GLOBAL") || in.at("SESSION") || in.at("LOCAL")) global = in.at("GLOBAL");
  const bool is_bare = !in.at("@") && !in.at("@@");
  Set::Item item{.variable = parse_variable(in)};
  if (is_bare && global) item.variable.kind = Expr::Kind::global_variable;
  if (!in.accept(":=")) in.expect("=");
  item.value =
      in.accept("ON") ? Expr{.kind = Expr::Kind::column, .name = "ON"} : parse_expression(in);
  // A bare word is a string here: SET autocommit = OFF.
  if (item.variable.kind != Expr::Kind::user_variable && item.value.kind == Expr::Kind::column) {
    item.value = {.value = Value::string(item.value.name)};
  }
  return item;
}

Statement parse_set(Parser& in) {
  if (in.accept_any({"SESSION TRANSACTION", "TRANSACTION"})) {
    if (in.accept("ISOLATION LEVEL READ COMMITTED")) return Set{};
    engine::refuse_unsupported("any isolation level but READ COMMITTED");
  }
  in.refuse_any({"STATEMENT", "GLOBAL TRANSACTION", "PASSWORD", "ROLE"});
  bool global = false;
  return Set{in.list([&] { return parse_setting(in, global); })};
}

Statement parse_show(Parser& in) {
  using What = Show::What;
  if (in.accept("CREATE TABLE")) return Show{What::create_table, in.table_name()};
  if (in.accept("WARNINGS")) return Show{What::warnings};
  Show show{.subject = {"%"}};
  if (in.accept_any({"COLUMNS FROM", "COLUMNS IN", "FIELDS FROM"})) {
    show = {What::columns, in.table_name()};
  } else if (in.accept_any({"INDEX FROM", "INDEXES FROM", "KEYS FROM", "INDEX IN"})) {
    show = {What::keys, in.table_name()};
  } else if (in.accept_any({"DATABASES", "SCHEMAS"})) {
    show.what = What::databases;
  } else if (in.accept("GLOBAL VARIABLES")) {
    show.what = What::global_variables;
  } else if (in.accept("TABLE STATUS")) {
    show.what = What::table_status;
  } else if (in.accept_any({"VARIABLES", "SESSION VARIABLES"})) {
    show.what = What::variables;
  } else if (!in.accept("TABLES")) {
    in.refuse_after("SHOW");
  }
  if (in.accept_any({"FROM", "IN"})) show.subject.database = in.name();
  if (show.what == What::columns || show.what == What::keys) {
    in.refuse_any({"LIKE", "WHERE"});
  } else if (in.accept_any({"LIKE", "WHERE Name =", "WHERE Name LIKE", "WHERE Variable_name ="})) {
    show.subject.name = in.string();
  }
  return show;
}

Statement parse_rollback(Parser& in) {
  in.accept("WORK");
  if (!in.accept("TO")) return Command{Verb::rollback};
  in.accept("SAVEPOINT");
  return Command{Verb::rollback_to, in.name()};
}

Statement parse_crash(Parser& in) {
  Directive crash{.verb = Directive::Verb::crash, .power = in.accept("POWER")};
  if (!in.accept("AT")) return crash;
  crash.name = in.string();
  if (in.accept("HIT")) crash.hit = in.integer();
  if (crash.name.empty() || crash.hit == 0) {
    refuse(Code::syntax, "CRASH AT takes the name of a fault point, and hits count from 1");
  }
  return crash;
}

std::optional<Statement> parse_command(Parser& in) {
  in.refuse_any({"START TRANSACTION READ ONLY", "START TRANSACTION WITH CONSISTENT SNAPSHOT",
                 "COMMIT AND CHAIN", "ROLLBACK AND CHAIN"});
  if (in.accept_any({"BEGIN WORK", "BEGIN", "START TRANSACTION READ WRITE", "START TRANSACTION"}))
    return Command{Verb::begin};
  if (in.accept_any({"COMMIT WORK", "COMMIT"})) return Command{Verb::commit};
  if (in.accept("ROLLBACK")) return parse_rollback(in);
  if (in.accept("SAVEPOINT")) return Command{Verb::savepoint, in.name()};
  if (in.accept("RELEASE SAVEPOINT")) return Command{Verb::release, in.name()};
  if (in.accept_any({"UNLOCK TABLES", "UNLOCK TABLE"})) return Command{Verb::unlock_tables};
  if (in.accept("CHECKPOINT")) return Command{Verb::checkpoint};
  if (in.accept("USE")) return Command{Verb::use, in.name()};
  if (in.accept("RESTART")) return Directive{Directive::Verb::restart};
  if (in.accept("CRASH")) return parse_crash(in);
  for (const char* event : {"FAILOVER", "RESTORE", "UPGRADE"}) {
    if (in.accept(event)) return Directive{Directive::Verb::event, to_lower(event)};
  }
  if (in.accept("CONNECTION")) {
    const bool bare = in.at("DEFAULT") || in.peek().kind == Token::Kind::number;
    return Directive{Directive::Verb::connection, to_lower(bare ? in.take().value() : in.name())};
  }
  return std::nullopt;
}

Statement parse_statement(Parser& in) {
  if (in.accept("INSERT")) return parse_insert(in, false);
  if (in.at("SELECT")) return parse_select(in);
  if (in.accept("REPLACE")) return parse_insert(in, true);
  if (in.accept("UPDATE")) return parse_update(in);
  if (in.accept("DELETE")) return parse_delete(in);
  if (in.accept("LOAD")) return parse_load_data(in);
  refuse_stored_objects(in);
  if (in.accept("CREATE")) return parse_create(in);
  if (in.accept("ALTER")) return parse_alter(in);
  if (in.accept("OPTIMIZE")) return parse_maintain(in, Maintain::Action::optimize);
  if (in.accept("CHECK")) return parse_maintain(in, Maintain::Action::check);
  if (in.accept("ANALYZE")) return parse_maintain(in, Maintain::Action::analyze);
  if (in.accept("DROP")) return parse_drop(in);
  if (in.accept("RENAME")) return parse_rename(in);
  if (in.accept_any({"TRUNCATE TABLE", "TRUNCATE"})) return ResetTable{in.table_name()};
  if (in.accept("FLUSH")) return parse_flush(in);
  if (in.accept("LOCK")) return parse_lock(in);
  if (in.accept("SET")) return parse_set(in);
  if (in.accept("SHOW")) return parse_show(in);
  if (in.accept_any({"DESCRIBE", "DESC"})) return Show{Show::What::columns, in.table_name()};
  if (in.accept("DO")) return Do{in.list([&] { return parse_expression(in); })};
  if (std::optional<Statement> command = parse_command(in)) return std::move(*command);
  in.refuse_any({"CHECKSUM", "DEALLOCATE", "DELIMITER", "EXECUTE", "EXPLAIN", "GRANT", "HANDLER",
                 "KILL", "PREPARE", "REPAIR", "REVOKE", "SOURCE", "WITH", "XA"});
  in.fail_expecting("a statement");
}

}  // namespace

Statement parse(std::string_view text, Syntax syntax) {
  if (text.size() > kMaxStatementBytes) {
    refuse(Code::statement_too_large, "A statement is larger than {} MiB",
           kMaxStatementBytes >> 20);
  }
  try {
    Parser in(text, syntax);
    Statement statement = parse_statement(in);
    in.expect_end();
    return statement;
  } catch (const engine::SqlError&) {
    refuse_left_out_clauses(Parser(text, syntax));
    throw;
  }
}

Statement parse(std::string_view text) {
  try {
    return parse(text, {});
  } catch (const engine::SqlError& usual) {
    if (usual.code() != Code::syntax) throw;
    try {
      return parse(text, {.ansi_quotes = true, .pipes_concatenate = true});
    } catch (const engine::SqlError&) {
      throw engine::SqlError(usual);
    }
  }
}

}  // namespace recount::sql
