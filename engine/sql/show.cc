// SHOW, and information_schema.

#include "base/text.h"
#include "engine/collation.h"
#include "engine/sql/databases.h"
#include "engine/sql/dml/select.h"
#include "engine/sql/syntax/lexer.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Index;
using engine::Table;

Value text(std::string_view bytes) { return Value::string(std::string(bytes)); }

std::string_view engine_name(const Session& session) {
  return session.engine.policy().transactional ? "InnoDB" : "MyISAM";
}

Value next_value(const Table& table) {
  return table.counter() ? Value::integer(table.counter()->next()) : Value();
}

Value count_rows(Session& session, const TablePtr& table) {
  uint64_t count = 0;
  for_each_match(session, {table}, {}, [&](const Row& /*row*/) { ++count; });
  return Value::integer(count);
}

std::string define_column(const Session& session, const Column& column) {
  std::string line = quote_name(column.name) + " " + column.declared;
  // Only where it compares otherwise than the default.
  if (column.type == engine::Type::text &&
      (column.case_sensitive ||
       column.pads != engine::is_padding_collation(session.server().collation))) {
    const char* of_format_1 = column.case_sensitive ? "utf8mb4_bin" : "utf8mb4_general_ci";
    line += " COLLATE " + (column.collation.empty() ? of_format_1 : column.collation);
  }
  if (!column.nullable) line += " NOT NULL";
  if (column.defaults_to_now) {
    line += " DEFAULT CURRENT_TIMESTAMP";
  } else if (column.default_text) {
    line += " DEFAULT " + quote_string(*column.default_text);
  } else if (column.nullable) {
    line += " DEFAULT NULL";
  }
  if (column.updates_to_now) line += " ON UPDATE CURRENT_TIMESTAMP";
  if (column.auto_increment) line += " AUTO_INCREMENT";
  if (!column.comment.empty()) line += " COMMENT " + quote_string(column.comment);
  return line;
}

std::string define_key(const Schema& schema, const Index& index) {
  std::vector<std::string> parts;
  for (const Index::Part& part : index.parts) {
    parts.push_back(quote_name(schema.columns[part.column].name));
    if (part.prefix != 0) parts.back() += fmt::format("({})", part.prefix);
  }
  if (index.kind == Index::Kind::primary) return fmt::format("PRIMARY KEY ({})", join(parts, ","));
  return fmt::format("{}KEY {} ({})", index.kind == Index::Kind::unique ? "UNIQUE " : "",
                     quote_name(index.name), join(parts, ","));
}

Selected show_create_table(const Session& session, const Table& table) {
  const Schema& schema = table.schema();
  std::vector<std::string> lines;
  lines.reserve(schema.columns.size());
  for (const Column& column : schema.columns) lines.push_back(define_column(session, column));
  for (const Index& index : schema.indexes) lines.push_back(define_key(schema, index));
  std::string create = fmt::format("CREATE TABLE {} (\n  {}\n) ENGINE={}", quote_name(table.name()),
                                   join(lines, ",\n  "), engine_name(session));
  const Value next = next_value(table);
  if (next.to_number().units > 1) create += " AUTO_INCREMENT=" + next.to_string();
  create += " DEFAULT CHARSET=utf8mb4";
  if (!schema.comment.empty()) create += " COMMENT=" + quote_string(schema.comment);
  return {{"Table", "Create Table"}, {{text(table.name()), text(create)}}};
}

std::string_view key_role(const Schema& schema, size_t column) {
  for (const Index& index : schema.indexes) {
    for (const Index::Part& part : index.parts) {
      if (part.column == column && index.kind == Index::Kind::primary) return "PRI";
    }
    if (index.parts.front().column == column) {
      return index.kind == Index::Kind::unique && index.parts.size() == 1 ? "UNI" : "MUL";
    }
  }
  return "";
}

Selected show_columns(const Schema& schema) {
  Selected shown{.labels = {"Field", "Type", "Null", "Key", "Default", "Extra"}};
  for (size_t i = 0; i < schema.columns.size(); ++i) {
    const Column& column = schema.columns[i];
    Value fallback = column.default_text ? text(*column.default_text) : Value();
    if (column.defaults_to_now) fallback = text("CURRENT_TIMESTAMP");
    shown.rows.push_back({text(column.name), text(column.declared),
                          text(column.nullable ? "YES" : "NO"), text(key_role(schema, i)), fallback,
                          text(column.auto_increment ? "auto_increment" : "")});
  }
  return shown;
}

Selected show_keys(const Table& table) {
  Selected shown{
      .labels = {"Table", "Non_unique", "Key_name", "Seq_in_index", "Column_name", "Sub_part"}};
  for (const Index& index : table.schema().indexes) {
    for (size_t i = 0; i < index.parts.size(); ++i) {
      const Index::Part& part = index.parts[i];
      shown.rows.push_back(
          {text(table.name()), Value::integer(index.kind == Index::Kind::plain ? 1 : 0),
           text(index.name), Value::integer(i + 1), text(table.schema().columns[part.column].name),
           part.prefix == 0 ? Value() : Value::integer(part.prefix)});
    }
  }
  return shown;
}

Selected show_databases(Session& session, const std::string& pattern) {
  Selected shown{.labels = {"Database"}};
  for (const std::string& name : all_databases(session.engine)) {
    if (engine::is_like(name, pattern, true)) shown.rows.push_back({text(name)});
  }
  return shown;
}

Selected show_tables(Session& session, const Show& show) {
  const bool with_status = show.what == Show::What::table_status;
  const std::string& database = session.database_of(show.subject);
  if (!database_exists(session.engine, database))
    refuse(Code::unknown_database, "Unknown database '{}'", database);
  Selected shown{.labels = {"Tables_in_" + database}};
  if (with_status) shown.labels = {"Name", "Engine", "Rows", "Auto_increment", "Comment"};
  for (const TablePtr& table : session.tables_in(database)) {
    if (!engine::is_like(table->name(), show.subject.name, true)) continue;
    shown.rows.push_back(with_status ? Row{text(table->name()), text(engine_name(session)),
                                           count_rows(session, table), next_value(*table),
                                           text(table->schema().comment)}
                                     : Row{text(table->name())});
  }
  return shown;
}

Selected show_variables(const Variables& variables, const std::string& pattern) {
  Selected shown{.labels = {"Variable_name", "Value"}};
  for (const auto& [name, value] : variables.all()) {
    if (engine::is_like(name, pattern, false)) shown.rows.push_back({text(name), value});
  }
  return shown;
}

Selected show_warnings(const Session& session) {
  Selected shown{.labels = {"Level", "Code", "Message"}};
  for (const engine::SqlError& warning : session.warnings) {
    shown.rows.push_back(
        {text("Warning"), Value::integer(static_cast<int>(warning.code())), text(warning.what())});
  }
  return shown;
}

}  // namespace

Relation describe_tables(Session& session, bool counts_rows) {
  Relation relation;
  for (const char* name : {"TABLE_SCHEMA", "TABLE_NAME", "TABLE_TYPE", "ENGINE", "TABLE_ROWS",
                           "AUTO_INCREMENT", "TABLE_COMMENT"}) {
    relation.made_schema.columns.push_back({.name = name, .type = engine::Type::text});
  }
  for (const TablePtr& table : session.engine.tables()) {
    const std::string& database = table->schema().database;
    relation.made_rows.push_back({text(database.empty() ? session.database : database),
                                  Value(engine::Text{table->name(), true}), text("BASE TABLE"),
                                  text(engine_name(session)),
                                  counts_rows ? count_rows(session, table) : Value(),
                                  next_value(*table), text(table->schema().comment)});
  }
  return relation;
}

Reply run(Session& session, const Show& show) {
  switch (show.what) {
    case Show::What::create_table:
      return to_reply(show_create_table(session, *session.existing_table(show.subject)));
    case Show::What::columns:
      return to_reply(show_columns(session.existing_table(show.subject)->schema()));
    case Show::What::keys: return to_reply(show_keys(*session.existing_table(show.subject)));
    case Show::What::databases: return to_reply(show_databases(session, show.subject.name));
    case Show::What::variables:
      return to_reply(show_variables(session.variables, show.subject.name));
    case Show::What::global_variables:
      return to_reply(show_variables(Variables(session.engine), show.subject.name));
    case Show::What::warnings: return to_reply(show_warnings(session));
    default: return to_reply(show_tables(session, show));
  }
}

}  // namespace recount::sql
