// The definition of a column with its type, of a key, and of the options of a table.

#include "engine/sql/syntax/parse_definitions.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Column;
using engine::Type;
using KeyKind = engine::Index::Kind;

struct TypeName {
  std::string_view word;
  std::string_view shown;
  Type type;
  uint64_t size;  // unless parentheses give another
};

constexpr uint64_t kLongBytes = 0xffffffff;

constexpr auto kTypeNames = std::to_array<TypeName>({
    {"TINYINT", "tinyint", Type::integer, 8},
    {"BOOL", "tinyint(1)", Type::integer, 8},
    {"BOOLEAN", "tinyint(1)", Type::integer, 8},
    {"SMALLINT", "smallint", Type::integer, 16},
    {"YEAR", "year", Type::integer, 16},
    {"MEDIUMINT", "mediumint", Type::integer, 24},
    {"INT", "int", Type::integer, 32},
    {"INTEGER", "int", Type::integer, 32},
    {"BIGINT", "bigint", Type::integer, 64},
    {"BIT", "bit", Type::integer, 64},
    {"DECIMAL", "decimal", Type::decimal, 10},
    {"DEC", "decimal", Type::decimal, 10},
    {"NUMERIC", "decimal", Type::decimal, 10},
    {"FLOAT", "float", Type::floating, 0},
    {"DOUBLE PRECISION", "double", Type::floating, 0},
    {"DOUBLE", "double", Type::floating, 0},
    {"REAL", "double", Type::floating, 0},
    {"CHARACTER VARYING", "varchar", Type::text, 0},
    {"VARCHAR", "varchar", Type::text, 0},
    {"NVARCHAR", "varchar", Type::text, 0},
    {"CHAR", "char", Type::text, 1},
    {"CHARACTER", "char", Type::text, 1},
    {"TINYTEXT", "tinytext", Type::text, 0xff},
    {"TEXT", "text", Type::text, 0xffff},
    {"MEDIUMTEXT", "mediumtext", Type::text, 0xffffff},
    {"LONGTEXT", "longtext", Type::text, kLongBytes},
    {"JSON", "json", Type::text, kLongBytes},
    {"SET", "set", Type::text, kLongBytes},
    {"BINARY", "binary", Type::binary, 1},
    {"VARBINARY", "varbinary", Type::binary, 0},
    {"TINYBLOB", "tinyblob", Type::binary, 0xff},
    {"BLOB", "blob", Type::binary, 0xffff},
    {"MEDIUMBLOB", "mediumblob", Type::binary, 0xffffff},
    {"LONGBLOB", "longblob", Type::binary, kLongBytes},
    {"DATE", "date", Type::date, 0},
    {"DATETIME", "datetime", Type::datetime, 0},
    {"TIMESTAMP", "timestamp", Type::datetime, 0},
    {"TIME", "time", Type::time, 0},
    {"ENUM", "enum", Type::choice, 0},
});

void parse_choices(Parser& in, Column& column) {
  in.expect("(");
  column.choices = in.list([&] { return in.string(); });
  in.expect(")");
  std::vector<std::string> quoted(column.choices.size());
  std::transform(column.choices.begin(), column.choices.end(), quoted.begin(), quote_string);
  column.declared += "(" + join(quoted, ",") + ")";
}

// "(8)" or "(8,2)", whose meaning depends on the type.
void parse_sizes(Parser& in, Column& column) {
  const uint64_t first = in.integer();
  const bool fractional = column.type == Type::decimal || column.type == Type::floating;
  const bool has_second = fractional && in.accept(",");
  const uint64_t second = has_second ? in.integer() : 0;
  in.expect(")");
  column.declared += has_second || column.type == Type::decimal
                         ? fmt::format("({},{})", first, second)
                         : fmt::format("({})", first);
  const bool temporal = column.type == Type::datetime || column.type == Type::time;
  if (temporal ? first > 6 : second > std::min<uint64_t>(first, engine::Number::kMaxScale)) {
    refuse(engine::Code::bad_column_specifier, "Too many digits after the point for column '{}'",
           column.name);
  }
  if (temporal) {
    column.scale = static_cast<uint8_t>(first);
  } else if (column.type != Type::integer && column.type != Type::floating) {
    column.size = first;
    column.scale = static_cast<uint8_t>(second);
  }
}

void parse_column_type(Parser& in, Column& column) {
  const auto* found = std::find_if(kTypeNames.begin(), kTypeNames.end(),
                                   [&](const TypeName& name) { return in.accept(name.word); });
  if (found == kTypeNames.end()) {
    in.refuse_any(
        {"GEOMETRY", "POINT", "POLYGON", "UUID", "INET6", "INET4", "VECTOR", "LINESTRING"});
    in.fail_expecting("a column type");
  }
  column.type = found->type;
  column.declared = found->shown;
  column.size = found->size;
  column.case_sensitive = found->type == Type::binary;
  if (found->word == "ENUM" || found->word == "SET") return parse_choices(in, column);
  if (in.accept("(")) {
    parse_sizes(in, column);
  } else if (column.declared.starts_with("var")) {
    in.fail_expecting("a length");
  }
  column.is_unsigned = column.is_bits();
  if (!column.is_numeric() || column.is_bits()) return;
  while (in.at("UNSIGNED") || in.at("SIGNED") || in.at("ZEROFILL")) {
    if (!equal_ignoring_case(in.take().text, "SIGNED")) column.is_unsigned = true;
  }
  if (column.is_unsigned) column.declared += " unsigned";
}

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
