#pragma once

#include <initializer_list>
#include <string>

#include "engine/sql/ast.h"
#include "engine/sql/lexer.h"

// The recursive-descent parser's own header; everything else calls parse() in ast.h.
namespace recount::sql {

// The tokens of one statement, and the ways to step through them. A `phrase` is one or more
// keywords or symbols with spaces between; keywords match in any case.
class Parser {
 public:
  explicit Parser(std::string_view text);

  const Token& peek() const { return token_; }
  Token take();
  bool at(std::string_view phrase) const;
  bool accept(std::string_view phrase);
  bool accept_any(std::initializer_list<std::string_view> phrases);
  void expect(std::string_view phrase);
  void expect_end();

  bool at_name() const;  // reserved words are names only in backticks
  std::string name();
  std::string table_name();  // there is one database, so a qualifier is dropped
  std::string string();
  uint64_t integer();

  // Parses one or more of something, with commas between.
  template <class ParseOne>
  auto list(ParseOne parse_one) {
    std::vector<decltype(parse_one())> items;
    do {
      items.push_back(parse_one());
    } while (accept(","));
    return items;
  }

  // The text from `first` to the last token taken.
  std::string_view text_since(const Token& first) const;

  [[noreturn]] void fail_expecting(std::string_view wanted) const;
  // Throws 1235 if one of the phrases comes next.
  void refuse_any(std::initializer_list<std::string_view> phrases) const;

 private:
  Lexer lexer_;
  Token token_;
  const char* taken_end_;
  std::string_view text_;
};

Expr parse_expression(Parser& in);
Expr parse_variable(Parser& in);  // @name or @@name

// Each starts after the statement's first keyword, but for parse_select().
Select parse_select(Parser& in);
Insert parse_insert(Parser& in, bool replaces);
Insert parse_load_data(Parser& in);
Update parse_update(Parser& in);
Delete parse_delete(Parser& in);
CreateTable parse_create_table(Parser& in);
Statement parse_alter_table(Parser& in);

void parse_column_type(Parser& in, engine::Column& column);

}  // namespace recount::sql
