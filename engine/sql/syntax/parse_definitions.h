// The parts that CREATE TABLE and ALTER TABLE share: columns, keys and table options.

#pragma once

#include "engine/sql/syntax/parser.h"

namespace recount::sql {

// Keys, and notices of what will have no effect, go to the statement that is being parsed.
class DefinitionParser {
 public:
  DefinitionParser(Parser& in, const TableName& table, std::vector<KeyDefinition>& keys,
                   std::vector<std::string>& notices)
      : in_(in), table_(table), keys_(keys), notices_(notices) {}

  ColumnDefinition column();
  void default_value(engine::Column& column);  // after DEFAULT

  // Each of these returns false, and takes nothing, if something else comes next.
  bool constraint();
  bool table_option(TableOptions& options);

  void key_parts(KeyDefinition& key);  // from the parenthesis on

 private:
  bool attribute(ColumnDefinition& definition);
  bool now();
  void add_key(engine::Index::Kind kind, const engine::Column& column);
  void key(engine::Index::Kind kind, const std::string& constraint_name);
  bool unenforced();

  Parser& in_;
  const TableName& table_;
  std::vector<KeyDefinition>& keys_;
  std::vector<std::string>& notices_;
};

}  // namespace recount::sql
