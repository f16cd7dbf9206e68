// Tells statements apart by their first words, and parses the short ones.

#include "base/text.h"
#include "engine/sql/parser.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Code;
using Verb = Command::Verb;

[[noreturn]] void refuse_after(const Parser& in, std::string_view first_word) {
  if (in.peek().kind != Token::Kind::word) in.fail_expecting("a keyword");
  engine::refuse_unsupported(fmt::format("{} {}", first_word, to_upper(in.peek().text)));
}

std::vector<std::string> table_names(Parser& in) {
  return in.list([&] { return in.table_name(); });
}

Statement parse_create(Parser& in) {
  if (in.accept("TABLE")) return parse_create_table(in);
  if (!in.accept_any({"DATABASE", "SCHEMA"})) refuse_after(in, "CREATE");
  in.accept("IF NOT EXISTS");
  Command command{Verb::create_database, in.name()};
  while (in.accept_any({"DEFAULT CHARACTER SET", "CHARACTER SET", "DEFAULT CHARSET", "CHARSET",
                        "DEFAULT COLLATE", "COLLATE", "DEFAULT ENCRYPTION"})) {
    in.accept("=");
    in.take();
  }
  return command;
}

Statement parse_drop(Parser& in) {
  if (!in.accept_any({"TABLE", "TABLES"})) refuse_after(in, "DROP");
  DropTables drop{.if_exists = in.accept("IF EXISTS")};
  drop.tables = table_names(in);
  in.accept_any({"RESTRICT", "CASCADE"});
  return drop;
}

Statement parse_rename(Parser& in) {
  if (!in.accept_any({"TABLE", "TABLES"})) refuse_after(in, "RENAME");
  return RenameTables{in.list([&] {
    std::string from = in.table_name();
    in.expect("TO");
    return std::pair(std::move(from), in.table_name());
  })};
}

Statement parse_flush(Parser& in) {
  in.accept_any({"NO_WRITE_TO_BINLOG", "LOCAL"});
  if (in.accept_any({"ENGINE LOGS", "LOGS"})) return Command{Verb::flush_logs};
  if (!in.accept_any({"TABLES", "TABLE"})) refuse_after(in, "FLUSH");
  in.refuse_any({"WITH READ LOCK"});
  const std::vector<std::string> tables =
      in.at_name() ? table_names(in) : std::vector<std::string>();
  in.refuse_any({"WITH READ LOCK"});
  if (tables.empty() || !in.accept("FOR EXPORT")) return Command{Verb::flush_tables};
  LockTables lock{.exports = true};
  for (const std::string& table : tables) lock.items.push_back({table});
  return lock;
}

Statement parse_lock(Parser& in) {
  if (!in.accept_any({"TABLES", "TABLE"})) refuse_after(in, "LOCK");
  return LockTables{in.list([&] {
    LockTables::Item item{.table = in.table_name()};
    item.writes = !in.accept_any({"READ LOCAL", "READ"});
    if (item.writes) in.expect("WRITE");
    return item;
  })};
}

Set::Item parse_setting(Parser& in) {
  if (in.accept_any({"NAMES", "CHARACTER SET"})) {
    Set::Item item{{.kind = Expr::Kind::system_variable, .name = "character_set_client"},
                   {.value = Value::string(in.take().value())}};
    if (in.accept("COLLATE")) in.take();
    return item;
  }
  Set::Item item{.variable = parse_variable(in)};
  if (!in.accept(":=")) in.expect("=");
  item.value =
      in.accept("ON") ? Expr{.kind = Expr::Kind::column, .name = "ON"} : parse_expression(in);
  // A bare word is a string here: SET autocommit = OFF.
  if (item.variable.kind == Expr::Kind::system_variable && item.value.kind == Expr::Kind::column) {
    item.value = {.value = Value::string(item.value.name)};
  }
  return item;
}

Statement parse_set(Parser& in) {
  if (in.accept_any({"SESSION TRANSACTION", "TRANSACTION"})) {
    if (in.accept("ISOLATION LEVEL READ COMMITTED")) return Set{};
    engine::refuse_unsupported("any isolation level but READ COMMITTED");
  }
  return Set{in.list([&] { return parse_setting(in); })};
}

Statement parse_show(Parser& in) {
  using What = Show::What;
  if (in.accept("CREATE TABLE")) return Show{What::create_table, in.table_name()};
  if (in.accept("WARNINGS")) return Show{What::warnings};
  if (in.accept_any({"COLUMNS FROM", "COLUMNS IN", "FIELDS FROM"})) {
    return Show{What::columns, in.table_name()};
  }
  Show show{.name = "%"};
  if (in.accept("TABLE STATUS")) {
    show.what = What::table_status;
  } else if (in.accept_any({"VARIABLES", "SESSION VARIABLES"})) {
    show.what = What::variables;
  } else if (!in.accept("TABLES")) {
    refuse_after(in, "SHOW");
  }
  if (in.accept_any({"FROM", "IN"})) in.name();
  if (in.accept_any({"LIKE", "WHERE Name =", "WHERE Name LIKE"})) show.name = in.string();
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
  if (in.accept("CREATE")) return parse_create(in);
  if (in.accept("ALTER TABLE")) return parse_alter_table(in);
  if (in.accept("ALTER")) refuse_after(in, "ALTER");
  if (in.accept("DROP")) return parse_drop(in);
  if (in.accept("RENAME")) return parse_rename(in);
  if (in.accept_any({"TRUNCATE TABLE", "TRUNCATE"})) {
    return AlterTable{in.table_name(), AlterTable::Action::truncate};
  }
  if (in.accept("FLUSH")) return parse_flush(in);
  if (in.accept("LOCK")) return parse_lock(in);
  if (in.accept("SET")) return parse_set(in);
  if (in.accept("SHOW")) return parse_show(in);
  if (in.accept_any({"DESCRIBE", "DESC"})) return Show{Show::What::columns, in.table_name()};
  if (in.accept("DO")) return Do{in.list([&] { return parse_expression(in); })};
  if (std::optional<Statement> command = parse_command(in)) return std::move(*command);
  in.refuse_any({"ANALYZE", "CALL", "CHECK", "DELIMITER", "EXECUTE", "EXPLAIN", "GRANT", "HANDLER",
                 "KILL", "OPTIMIZE", "PREPARE", "REPAIR", "REVOKE", "SOURCE", "WITH", "XA"});
  in.fail_expecting("a statement");
}

}  // namespace

Statement parse(std::string_view text) {
  if (text.size() > kMaxStatementBytes) {
    refuse(Code::statement_too_large, "A statement is larger than {} MiB",
           kMaxStatementBytes >> 20);
  }
  Parser in(text);
  Statement statement = parse_statement(in);
  in.expect_end();
  return statement;
}

}  // namespace recount::sql
