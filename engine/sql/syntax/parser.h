#pragma once

#include <initializer_list>
#include <string>

#include "engine/sql/syntax/ast.h"
#include "engine/sql/syntax/lexer.h"

// The recursive-descent parser's own header; everything else calls parse() in ast.h.
namespace recount::sql {

// The tokens of one statement, and the ways to step through them. A `phrase` is one or more
// keywords or symbols with spaces between; keywords match in any case.
class Parser {
 public:
  Parser(std::string_view text, Syntax syntax);

  const Syntax& syntax() const { return syntax_; }

  const Token& peek() const { return token_; }
  Token take();
  bool at(std::string_view phrase) const;
  bool accept(std::string_view phrase);
  bool accept_any(std::initializer_list<std::string_view> phrases);
  void expect(std::string_view phrase);
  void expect_end();

  bool at_name() const;  // reserved words are names only in backticks
  std::string name();
  TableName table_name();
  std::string column_name();  // without what qualifies it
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
  // Throws 1235 for a statement that starts with this word and the next.
  [[noreturn]] void refuse_after(std::string_view first_word) const;

 private:
  Syntax syntax_;
  Lexer lexer_;
  Token token_;
  const char* taken_end_;
  std::string_view text_;
};

Expr parse_expression(Parser& in);
Expr parse_variable(Parser& in);  // @name, @@name, or a name that SET is given

// Each starts after the statement's first keyword, but for parse_select().
Select parse_select(Parser& in);
Insert parse_insert(Parser& in, bool replaces);
Insert parse_load_data(Parser& in);
Update parse_update(Parser& in);
Delete parse_delete(Parser& in);
Statement parse_create(Parser& in);
Statement parse_alter(Parser& in);

std::vector<Filter::Order> parse_order(Parser& in);  // after ORDER BY

// These return false, and take nothing, if something else comes next.
bool parse_collation(Parser& in, Collation& collation);
bool parse_algorithm_or_lock(Parser& in, AlterTable& alter);

}  // namespace recount::sql
