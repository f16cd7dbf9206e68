// CREATE TABLE and ALTER TABLE.

#include "base/text.h"
#include "engine/coercion.h"
#include "engine/sql/parser.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Column;
using KeyKind = engine::Index::Kind;

bool is_case_sensitive(const std::string& collation) {
  return collation.ends_with("_bin") || collation.ends_with("_cs") || collation == "binary";
}

void skip_parenthesised(Parser& in) {
  in.expect("(");
  for (size_t depth = 1; depth > 0;) {
    if (in.peek().kind == Token::Kind::end) in.fail_expecting("')'");
    depth = depth + (in.at("(") ? 1 : 0) - (in.at(")") ? 1 : 0);
    in.take();
  }
}

class TableParser {
 public:
  explicit TableParser(Parser& in) : in_(in) {}

  CreateTable parse() {
    create_.if_not_exists = in_.accept("IF NOT EXISTS");
    create_.table = in_.table_name();
    if (const bool wrapped = in_.accept("( LIKE"); wrapped || in_.accept("LIKE")) {
      create_.like = in_.table_name();
      if (wrapped) in_.expect(")");
      return create_;
    }
    refuse_select();
    in_.expect("(");
    do {
      if (!constraint()) column();
    } while (in_.accept(","));
    in_.expect(")");
    while (table_option()) in_.accept(",");
    in_.refuse_any({"PARTITION BY"});
    refuse_select();
    return create_;
  }

 private:
  void refuse_select() {
    if (in_.at("AS") || in_.at("SELECT")) engine::refuse_unsupported("CREATE TABLE … SELECT");
  }

  void column() {
    Column column{.name = in_.name()};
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
    collated_.push_back(false);
    while (attribute(column)) {
    }
    in_.refuse_any({"GENERATED", "AS", "INVISIBLE"});
    create_.columns.push_back(std::move(column));
  }

  bool attribute(Column& column) {
    if (in_.accept("NOT NULL")) {
      column.nullable = false;
    } else if (in_.accept("NULL")) {
      column.nullable = true;
    } else if (in_.accept("AUTO_INCREMENT")) {
      column.auto_increment = true;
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
    } else if (in_.accept_any({"CHARACTER SET", "CHARSET", "COLLATE"}) || in_.at("BINARY")) {
      collated_.back() = true;
      column.case_sensitive = is_case_sensitive(to_lower(in_.take().value()));
    } else {
      return unenforced();
    }
    return true;
  }

  bool now() {
    if (!in_.accept_any({"CURRENT_TIMESTAMP", "NOW", "LOCALTIMESTAMP", "CURDATE"})) return false;
    if (in_.at("(")) skip_parenthesised(in_);
    return true;
  }

  void default_value(Column& column) {
    column.defaults_to_now = now();
    if (column.defaults_to_now) return;
    const bool wrapped = in_.accept("(");
    const std::string sign = in_.accept("-") ? "-" : "";
    const Token::Kind kind = in_.peek().kind;
    if (in_.at("TRUE") || in_.at("FALSE")) {
      column.default_text = in_.at("TRUE") ? "1" : "0";
      in_.take();
    } else if (column.is_bits() &&
               (kind == Token::Kind::string || kind == Token::Kind::hex_string)) {
      column.default_text = coerce(column, Value::string(in_.string())).value.to_string();
    } else if (kind == Token::Kind::number || kind == Token::Kind::string ||
               kind == Token::Kind::hex_string) {
      column.default_text = sign + in_.take().value();
    } else if (!in_.accept("NULL")) {
      engine::refuse_unsupported("a DEFAULT that is not a constant or CURRENT_TIMESTAMP");
    }
    if (wrapped) in_.expect(")");
  }

  void add_key(KeyKind kind, const Column& column) {
    create_.keys.push_back({.kind = kind, .parts = {{column.name, 0}}});
  }

  bool constraint() {
    std::string name;
    const bool announced = in_.accept("CONSTRAINT");
    if (announced && in_.at_name()) name = in_.name();
    if (in_.accept("PRIMARY KEY")) {
      key(KeyKind::primary, name);
    } else if (in_.accept("UNIQUE")) {
      in_.accept_any({"KEY", "INDEX"});
      key(KeyKind::unique, name);
    } else if (in_.accept_any({"KEY", "INDEX", "FULLTEXT KEY", "FULLTEXT INDEX"})) {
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

  void key(KeyKind kind, const std::string& constraint_name) {
    CreateTable::Key key{.name = in_.at_name() ? in_.name() : constraint_name, .kind = kind};
    in_.accept_any({"USING BTREE", "USING HASH"});
    in_.expect("(");
    key.parts = in_.list([&] {
      std::pair<std::string, uint64_t> part{in_.name(), 0};
      if (in_.accept("(")) {
        part.second = in_.integer();
        in_.expect(")");
      }
      in_.accept_any({"ASC", "DESC"});
      return part;
    });
    in_.expect(")");
    in_.accept_any({"USING BTREE", "USING HASH"});
    if (in_.accept("COMMENT")) in_.string();
    create_.keys.push_back(std::move(key));
  }

  // Foreign keys and checks are read, and the user is told that they do nothing.
  bool unenforced() {
    if (in_.accept("CHECK")) {
      skip_parenthesised(in_);
      create_.notices.push_back(fmt::format("A CHECK of '{}' is not enforced", create_.table));
      return true;
    }
    if (!in_.accept("REFERENCES")) return false;
    create_.notices.push_back(fmt::format("The foreign key from '{}' to '{}' is not enforced",
                                          create_.table, in_.table_name()));
    if (in_.at("(")) skip_parenthesised(in_);
    while (in_.accept_any({"ON DELETE", "ON UPDATE"})) {
      if (!in_.accept_any({"CASCADE", "RESTRICT", "SET NULL", "SET DEFAULT", "NO ACTION"})) {
        in_.fail_expecting("CASCADE, RESTRICT, SET NULL or NO ACTION");
      }
    }
    return true;
  }

  bool option(std::initializer_list<std::string_view> names) {
    if (!in_.accept_any(names)) return false;
    in_.accept("=");
    if (in_.peek().kind == Token::Kind::end) in_.fail_expecting("a value");
    return true;
  }

  bool table_option() {
    in_.accept("DEFAULT");
    if (option({"AUTO_INCREMENT"})) {
      create_.auto_increment = std::max<uint64_t>(in_.integer(), 1);
    } else if (option({"COMMENT"})) {
      create_.comment = in_.string();
    } else if (option({"COLLATE", "CHARSET", "CHARACTER SET"})) {
      const bool sensitive = is_case_sensitive(to_lower(in_.take().value()));
      for (size_t i = 0; i < collated_.size(); ++i) {
        Column& column = create_.columns[i];
        if (!collated_[i] && column.type == engine::Type::text) column.case_sensitive = sensitive;
      }
    } else if (option({"ENGINE", "ROW_FORMAT", "KEY_BLOCK_SIZE", "STATS_PERSISTENT", "PACK_KEYS",
                       "STATS_AUTO_RECALC", "PAGE_CHECKSUM", "CHECKSUM", "MAX_ROWS", "MIN_ROWS",
                       "AVG_ROW_LENGTH", "DELAY_KEY_WRITE"})) {
      in_.take();  // These are about a server's own storage.
    } else {
      return false;
    }
    return true;
  }

  Parser& in_;
  CreateTable create_;
  std::vector<bool> collated_;  // for each column, whether it has named a collation of its own
};

}  // namespace

CreateTable parse_create_table(Parser& in) { return TableParser(in).parse(); }

Statement parse_alter_table(Parser& in) {
  using Action = AlterTable::Action;
  AlterTable alter{.table = in.table_name()};
  if (in.accept("RENAME") && !in.at("COLUMN") && !in.at("INDEX") && !in.at("KEY")) {
    in.accept_any({"TO", "AS"});
    return RenameTables{{{alter.table, in.table_name()}}};
  }
  if (Parser ahead = in; ahead.accept("ENGINE")) {
    ahead.accept("=");
    ahead.take();
    ahead.accept(",");
    if (ahead.at("AUTO_INCREMENT")) in = ahead;
  }
  if (in.accept("AUTO_INCREMENT")) {
    in.accept("=");
    alter.auto_increment = in.integer();
  } else if (in.accept("DISCARD TABLESPACE")) {
    alter.action = Action::discard;
  } else if (in.accept("IMPORT TABLESPACE")) {
    alter.action = Action::import;
  } else if (in.accept_any({"DISABLE KEYS", "ENABLE KEYS"})) {
    alter.action = Action::toggle_keys;
  } else if (in.peek().kind != Token::Kind::word) {
    in.fail_expecting("AUTO_INCREMENT, RENAME, DISCARD or IMPORT");
  } else {
    engine::refuse_unsupported("ALTER TABLE … " + to_upper(in.peek().text));
  }
  while (in.accept_any({", ALGORITHM", ", LOCK"})) {
    in.accept("=");
    in.take();
  }
  if (in.at(",")) engine::refuse_unsupported("several changes in one ALTER TABLE");
  return alter;
}

}  // namespace recount::sql
