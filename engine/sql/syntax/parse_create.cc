// CREATE TABLE, INDEX and DATABASE.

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

}  // namespace recount::sql
