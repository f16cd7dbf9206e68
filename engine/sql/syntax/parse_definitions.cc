#include "engine/sql/syntax/parse_definitions.h"

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Column;
using KeyKind = engine::Index::Kind;

void skip_parenthesised(Parser& in) {
  in.expect("(");
  for (size_t depth = 1; depth > 0;) {
    if (in.peek().kind == Token::Kind::end) in.fail_expecting("')'");
    depth = depth + (in.at("(") ? 1 : 0) - (in.at(")") ? 1 : 0);
    in.take();
  }
}

// Takes "NAME" or "NAME =", which a value must follow.
bool option(Parser& in, std::initializer_list<std::string_view> names) {
  if (!in.accept_any(names)) return false;
  in.accept("=");
  if (in.peek().kind == Token::Kind::end) in.fail_expecting("a value");
  return true;
}

}  // namespace

bool parse_collation(Parser& in, Collation& collation) {
  if (option(in, {"CHARACTER SET", "CHARSET", "DEFAULT CHARACTER SET", "DEFAULT CHARSET"})) {
    collation.character_set = to_lower(in.take().value());
  } else if (option(in, {"COLLATE", "DEFAULT COLLATE"})) {
    collation.name = to_lower(in.take().value());
  } else {
    return false;
  }
  return true;
}

ColumnDefinition DefinitionParser::column() {
  ColumnDefinition definition{.column = {.name = in_.name()}};
  Column& column = definition.column;
  if (in_.accept("SERIAL")) {
    column = {.name = column.name,
              .declared = "bigint unsigned",
              .size = 64,
              .is_unsigned = true,
              .nullable = false,
              .auto_increment = true};
    add_key(KeyKind::unique, column);
  } else {
    parse_column_type(in_, column);
  }
  while (attribute(definition)) {
  }
  if (in_.at("AS")) engine::refuse_unsupported("generated columns");
  if (in_.at("INVISIBLE")) engine::refuse_unsupported("INVISIBLE columns");
  if (column.auto_increment && column.type == engine::Type::floating) {
    engine::refuse_unsupported("floating-point ids (AUTO_INCREMENT on FLOAT or DOUBLE)");
  }
  return definition;
}

bool DefinitionParser::attribute(ColumnDefinition& definition) {
  Column& column = definition.column;
  if (in_.accept("NOT NULL")) {
    column.nullable = definition.says_null = false;
  } else if (in_.accept("NULL")) {
    column.nullable = definition.says_null = true;
  } else if (in_.accept("AUTO_INCREMENT")) {
    column.auto_increment = true;
  } else if (in_.accept("SERIAL DEFAULT VALUE")) {
    column.auto_increment = true;
    add_key(KeyKind::unique, column);
  } else if (in_.accept("DEFAULT")) {
    default_value(column);
  } else if (in_.accept("ON UPDATE")) {
    if (!now()) in_.fail_expecting("CURRENT_TIMESTAMP");
    column.updates_to_now = true;
  } else if (in_.accept_any({"PRIMARY KEY", "KEY"})) {
    add_key(KeyKind::primary, column);
  } else if (in_.accept_any({"UNIQUE KEY", "UNIQUE"})) {
    add_key(KeyKind::unique, column);
  } else if (in_.accept("COMMENT")) {
    column.comment = in_.string();
  } else if (in_.accept("BINARY")) {
    definition.binary = true;
  } else {
    return in_.accept("VISIBLE") || parse_collation(in_, definition.collation) || unenforced();
  }
  return true;
}

bool DefinitionParser::now() {
  if (!in_.accept_any({"CURRENT_TIMESTAMP", "NOW", "LOCALTIMESTAMP", "CURDATE"})) return false;
  if (in_.at("(")) skip_parenthesised(in_);
  return true;
}

void DefinitionParser::default_value(Column& column) {
  column.defaults_to_now = now();
  if (column.defaults_to_now) return;
  const bool wrapped = in_.accept("(");
  const std::string sign = in_.accept("-") ? "-" : "";
  const Token::Kind kind = in_.peek().kind;
  if (in_.at("TRUE") || in_.at("FALSE")) {
    column.default_text = in_.at("TRUE") ? "1" : "0";
    in_.take();
  } else if (column.is_bits() && (kind == Token::Kind::string || kind == Token::Kind::hex_string)) {
    column.default_text = coerce(column, Value::string(in_.string())).value.to_string();
  } else if (kind == Token::Kind::number || kind == Token::Kind::string ||
             kind == Token::Kind::hex_string) {
    column.default_text = sign + in_.take().value();
  } else if (in_.at("NEXTVAL")) {
    engine::refuse_unsupported("sequences");
  } else if (!in_.accept("NULL")) {
    engine::refuse_unsupported("a DEFAULT that is not a constant or CURRENT_TIMESTAMP");
  }
  if (wrapped) in_.expect(")");
}

void DefinitionParser::add_key(KeyKind kind, const Column& column) {
  keys_.push_back({.kind = kind, .parts = {{column.name, 0}}});
}

bool DefinitionParser::constraint() {
  std::string name;
  const bool announced = in_.accept("CONSTRAINT");
  if (announced && in_.at_name()) name = in_.name();
  in_.refuse_any({"SPATIAL"});
  if (in_.accept("PRIMARY KEY")) {
    key(KeyKind::primary, name);
  } else if (in_.accept_any({"UNIQUE KEY", "UNIQUE INDEX", "UNIQUE"})) {
    key(KeyKind::unique, name);
  } else if (in_.accept_any({"KEY", "INDEX", "FULLTEXT KEY", "FULLTEXT INDEX", "FULLTEXT"})) {
    key(KeyKind::plain, name);
  } else if (in_.accept("FOREIGN KEY")) {
    if (in_.at_name()) in_.name();
    skip_parenthesised(in_);
    if (!in_.at("REFERENCES")) in_.fail_expecting("REFERENCES");
    unenforced();
  } else if (announced || in_.at("CHECK")) {
    if (!unenforced()) in_.fail_expecting("a constraint");
  } else {
    return false;
  }
  return true;
}

void DefinitionParser::key(KeyKind kind, const std::string& constraint_name) {
  KeyDefinition key{.kind = kind, .if_not_exists = in_.accept("IF NOT EXISTS")};
  key.name = in_.at_name() ? in_.name() : constraint_name;
  in_.accept_any({"USING BTREE", "USING HASH"});
  key_parts(key);
  keys_.push_back(std::move(key));
}

void DefinitionParser::key_parts(KeyDefinition& key) {
  in_.expect("(");
  key.parts = in_.list([&] {
    if (in_.at("(")) engine::refuse_unsupported("keys on expressions");
    std::pair<std::string, uint64_t> part{in_.name(), 0};
    if (in_.accept("(")) {
      part.second = in_.integer();
      in_.expect(")");
    }
    in_.accept_any({"ASC", "DESC"});
    return part;
  });
  in_.expect(")");
  while (in_.accept_any({"USING BTREE", "USING HASH", "VISIBLE"}) ||
         (option(in_, {"COMMENT", "KEY_BLOCK_SIZE"}) && !in_.take().text.empty())) {
  }
}

// Foreign keys and checks are read, and the user is told that they do nothing.
bool DefinitionParser::unenforced() {
  if (in_.accept("CHECK")) {
    skip_parenthesised(in_);
    in_.accept_any({"NOT ENFORCED", "ENFORCED"});
    notices_.push_back(fmt::format("A CHECK of '{}' is not enforced", table_.name));
    return true;
  }
  if (!in_.accept("REFERENCES")) return false;
  notices_.push_back(fmt::format("The foreign key from '{}' to '{}' is not enforced", table_.name,
                                 in_.table_name().name));
  if (in_.at("(")) skip_parenthesised(in_);
  while (in_.accept_any({"ON DELETE", "ON UPDATE"})) {
    if (!in_.accept_any({"CASCADE", "RESTRICT", "SET NULL", "SET DEFAULT", "NO ACTION"})) {
      in_.fail_expecting("CASCADE, RESTRICT, SET NULL or NO ACTION");
    }
  }
  return true;
}

bool DefinitionParser::table_option(TableOptions& options) {
  if (option(in_, {"AUTO_INCREMENT"})) {
    options.auto_increment = in_.integer();
  } else if (option(in_, {"COMMENT"})) {
    options.comment = in_.string();
  } else if (option(in_, {"ENGINE"})) {
    options.engine = in_.take().value();
    if (equal_ignoring_case(options.engine, "SEQUENCE")) engine::refuse_unsupported("sequences");
  } else if (in_.at("SEQUENCE =")) {
    engine::refuse_unsupported("sequences");
  } else if (option(in_, {"ROW_FORMAT", "KEY_BLOCK_SIZE", "STATS_PERSISTENT", "PACK_KEYS",
                          "STATS_AUTO_RECALC", "STATS_SAMPLE_PAGES", "PAGE_CHECKSUM", "CHECKSUM",
                          "MAX_ROWS", "MIN_ROWS", "AVG_ROW_LENGTH", "DELAY_KEY_WRITE",
                          "TRANSACTIONAL", "TABLESPACE", "ENCRYPTION", "COMPRESSION"})) {
    in_.take();  // These are about a server's own storage.
  } else {
    return parse_collation(in_, options.collation);
  }
  return true;
}

}  // namespace recount::sql
