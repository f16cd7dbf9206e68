// ALTER TABLE, and CREATE TABLE, INDEX and DATABASE.

#include "base/text.h"
#include "engine/sql/syntax/parse_definitions.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

void parse_fill(Parser& in, CreateTable& create) {
  Insert fill{.table = create.table, .replaces = in.accept("REPLACE")};
  fill.ignores = !fill.replaces && in.accept("IGNORE");
  const bool announced = in.accept("AS") || fill.replaces || fill.ignores;
  const bool wrapped = in.at("( SELECT") && in.accept("(");
  if (!in.at("SELECT")) {
    if (announced || create.columns.empty()) in.fail_expecting(announced ? "SELECT" : "'('");
    return;
  }
  fill.source = parse_select(in);
  if (wrapped) in.expect(")");
  create.fill = std::move(fill);
}

CreateTable parse_create_table(Parser& in) {
  CreateTable create{.if_not_exists = in.accept("IF NOT EXISTS")};
  create.table = in.table_name();
  if (const bool wrapped = in.accept("( LIKE"); wrapped || in.accept("LIKE")) {
    create.like = in.table_name();
    if (wrapped) in.expect(")");
    return create;
  }
  DefinitionParser definitions(in, create.table, create.keys, create.notices);
  const bool has_list = !in.at("( SELECT") && in.accept("(");
  if (has_list) {
    do {
      if (!definitions.constraint()) create.columns.push_back(definitions.column());
    } while (in.accept(","));
    in.expect(")");
  }
  while (definitions.table_option(create.options)) in.accept(",");
  parse_fill(in, create);
  return create;
}

AlterTable parse_create_index(Parser& in, engine::Index::Kind kind) {
  KeyDefinition key{.kind = kind, .if_not_exists = in.accept("IF NOT EXISTS")};
  key.name = in.name();
  in.accept_any({"USING BTREE", "USING HASH"});
  in.expect("ON");
  AlterTable alter{.table = in.table_name()};
  DefinitionParser(in, alter.table, alter.keys, alter.notices).key_parts(key);
  alter.keys.push_back(std::move(key));
  while (parse_algorithm_or_lock(in, alter)) {
  }
  return alter;
}

CreateDatabase parse_create_database(Parser& in) {
  CreateDatabase create{.if_not_exists = in.accept("IF NOT EXISTS")};
  create.name = in.name();
  for (;;) {
    if (in.accept_any({"DEFAULT ENCRYPTION", "ENCRYPTION", "COMMENT"})) {
      in.accept("=");
      in.string();
    } else if (!parse_collation(in, create.collation)) {
      return create;
    }
  }
}

class AlterParser {
 public:
  AlterParser(Parser& in, AlterTable& alter)
      : in_(in), alter_(alter), definitions_(in, alter.table, alter.keys, alter.notices) {}

  void clause() {
    if (in_.accept("ADD")) return add();
    if (in_.accept("DROP")) return drop();
    if (in_.accept_any({"MODIFY COLUMN", "MODIFY"})) return change(false);
    if (in_.accept_any({"CHANGE COLUMN", "CHANGE"})) return change(true);
    if (in_.accept("RENAME")) return rename();
    if (in_.accept("ALTER")) return change_default();
    if (in_.accept("CONVERT TO")) return convert();
    if (in_.accept("ORDER BY")) {
      alter_.order = parse_order(in_);
    } else if (in_.accept("FORCE")) {
      alter_.forces = true;
    } else if (!in_.accept_any({"DISABLE KEYS", "ENABLE KEYS"}) &&
               !parse_algorithm_or_lock(in_, alter_)) {
      options();
    }
  }

 private:
  void add() {
    if (definitions_.constraint()) return;
    in_.accept("COLUMN");
    const bool optional = in_.accept("IF NOT EXISTS");
    if (!in_.accept("(")) return place({.definition = definitions_.column(), .optional = optional});
    do {
      if (definitions_.constraint()) continue;
      alter_.columns.push_back({.definition = definitions_.column(), .optional = optional});
    } while (in_.accept(","));
    in_.expect(")");
  }

  void change(bool renames) {
    AlterTable::Column column{.optional = in_.accept("IF EXISTS")};
    if (renames) column.old_name = in_.name();
    column.definition = definitions_.column();
    if (!renames) column.old_name = column.definition.column.name;
    place(std::move(column));
  }

  void place(AlterTable::Column column) {
    column.first = in_.accept("FIRST");
    if (!column.first && in_.accept("AFTER")) column.after = in_.name();
    alter_.columns.push_back(std::move(column));
  }

  void drop() {
    if (in_.accept("PRIMARY KEY")) return alter_.dropped_keys.push_back({"PRIMARY"});
    const bool is_key = in_.accept_any({"KEY", "INDEX"});
    const bool is_constraint = !is_key && in_.accept("CONSTRAINT");
    const bool is_unenforced = !is_key && in_.accept_any({"FOREIGN KEY", "CHECK"});
    in_.accept("COLUMN");
    // The engine keeps no foreign keys and checks, so a constraint may be one that it has not got.
    AlterTable::Drop dropped{.optional = in_.accept("IF EXISTS") || is_constraint};
    dropped.name = in_.name();
    in_.accept_any({"RESTRICT", "CASCADE"});
    if (is_unenforced) return;
    (is_key || is_constraint ? alter_.dropped_keys : alter_.dropped_columns).push_back(dropped);
  }

  void rename() {
    const bool is_column = in_.accept("COLUMN");
    if (!is_column && !in_.accept_any({"KEY", "INDEX"})) {
      in_.accept_any({"TO", "AS", "="});
      alter_.new_name = in_.table_name();
      return;
    }
    AlterTable::Rename rename{.from = in_.name()};
    in_.expect("TO");
    rename.to = in_.name();
    (is_column ? alter_.renamed_columns : alter_.renamed_keys).push_back(std::move(rename));
  }

  void change_default() {
    in_.refuse_any({"INDEX", "KEY", "CHECK", "CONSTRAINT"});
    in_.accept("COLUMN");
    engine::Column& column = alter_.defaults.emplace_back(engine::Column{.name = in_.name()});
    if (in_.accept("DROP DEFAULT")) return;
    in_.refuse_any({"SET INVISIBLE", "SET VISIBLE"});
    in_.expect("SET DEFAULT");
    definitions_.default_value(column);
  }

  void convert() {
    if (!parse_collation(in_, alter_.options.collation)) in_.fail_expecting("CHARACTER SET");
    parse_collation(in_, alter_.options.collation);
    alter_.converts = true;
  }

  void options() {
    if (!definitions_.table_option(alter_.options)) in_.fail_expecting("a change to the table");
    while (definitions_.table_option(alter_.options)) {
    }
  }

  Parser& in_;
  AlterTable& alter_;
  DefinitionParser definitions_;
};

bool at_end(const Parser& in) {
  return in.peek().kind == Token::Kind::end || in.peek().kind == Token::Kind::terminator;
}

// The clauses that are statements of their own when nothing else goes with them.
std::optional<Statement> parse_lone_clause(Parser& in, const TableName& table) {
  if (in.accept("DISCARD TABLESPACE")) return ResetTable{table, ResetTable::Action::discard};
  if (in.accept("IMPORT TABLESPACE")) return ResetTable{table, ResetTable::Action::import};
  if (in.accept_any({"DISABLE KEYS", "ENABLE KEYS"})) return ToggleKeys{table};
  if (in.at("RENAME COLUMN") || in.at("RENAME KEY") || in.at("RENAME INDEX") ||
      !in.accept("RENAME")) {
    return std::nullopt;
  }
  in.accept_any({"TO", "AS", "="});
  return RenameTables{{{table, in.table_name()}}};
}

}  // namespace

Statement parse_create(Parser& in) {
  if (in.accept("TABLE")) return parse_create_table(in);
  if (in.accept("UNIQUE INDEX")) return parse_create_index(in, engine::Index::Kind::unique);
  if (in.accept_any({"INDEX", "FULLTEXT INDEX"}))
    return parse_create_index(in, engine::Index::Kind::plain);
  if (in.at("OR REPLACE")) engine::refuse_unsupported("CREATE OR REPLACE");
  if (!in.accept_any({"DATABASE", "SCHEMA"})) in.refuse_after("CREATE");
  return parse_create_database(in);
}

bool parse_algorithm_or_lock(Parser& in, AlterTable& alter) {
  using enum AlterTable::Algorithm;
  const bool is_lock = in.accept("LOCK");
  if (!is_lock && !in.accept("ALGORITHM")) return false;
  in.accept("=");
  if (in.peek().kind != Token::Kind::word) in.fail_expecting("a keyword");
  const std::string name = to_upper(in.take().text);
  if (is_lock || name == "DEFAULT") return true;
  if (name != "COPY" && name != "INPLACE" && name != "NOCOPY" && name != "INSTANT")
    refuse(engine::Code::unknown_algorithm, "Unknown ALGORITHM '{}'", name);
  alter.algorithm = name == "COPY" ? copy : name == "INSTANT" ? instant : in_place;
  return true;
}

Statement parse_alter(Parser& in) {
  in.accept("ONLINE");
  AlterTable alter{.ignores = in.accept("IGNORE")};
  if (!in.accept("TABLE")) in.refuse_after("ALTER");
  in.refuse_any({"IF EXISTS"});
  alter.table = in.table_name();
  Parser ahead = in;
  if (std::optional<Statement> lone = parse_lone_clause(ahead, alter.table);
      lone && at_end(ahead)) {
    in = ahead;
    return std::move(*lone);
  }
  AlterParser clauses(in, alter);
  do {
    clauses.clause();
  } while (in.accept(","));
  return alter;
}

}  // namespace recount::sql
