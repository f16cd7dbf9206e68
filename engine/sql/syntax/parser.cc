#include "engine/sql/syntax/parser.h"

#include <algorithm>
#include <array>

#include "base/encoding.h"
#include "base/text.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Code;
using engine::refuse;
using TokenKind = Token::Kind;

constexpr size_t kMaxNameCharacters = 64;

// Those of MySQL's reserved words that this grammar could otherwise take for a name.
constexpr auto kReserved = std::to_array<std::string_view>({
    "AND",    "AS",      "ASC",    "BETWEEN",  "BY",      "CASE",   "CHECK",     "CONSTRAINT",
    "CROSS",  "DEFAULT", "DESC",   "DISTINCT", "DIV",     "EXISTS", "FOR",       "FOREIGN",
    "FROM",   "GROUP",   "HAVING", "IN",       "INDEX",   "INNER",  "INTO",      "IS",
    "JOIN",   "KEY",     "LEFT",   "LIKE",     "LIMIT",   "LOCK",   "MOD",       "NOT",
    "NULL",   "ON",      "OR",     "ORDER",    "PRIMARY", "REGEXP", "RETURNING", "RIGHT",
    "SELECT", "SET",     "TABLE",  "TO",       "UNION",   "UNIQUE", "USING",     "VALUES",
    "WHERE",  "XOR",     "WHEN",   "THEN",     "ELSE",    "FORCE",  "USE",       "IGNORE",
});

bool is(const Token& token, std::string_view word) {
  return (token.kind == TokenKind::word || token.kind == TokenKind::symbol) &&
         equal_ignoring_case(token.text, word);
}

}  // namespace

Parser::Parser(std::string_view text, Syntax syntax)
    : syntax_(syntax), lexer_(text), taken_end_(text.data()), text_(text) {
  if (syntax.ansi_quotes) lexer_.quote_names_with_double_quotes();
  token_ = lexer_.next();
}

Token Parser::take() {
  taken_end_ = token_.text.data() + token_.text.size();
  return std::exchange(token_, lexer_.next());
}

bool Parser::at(std::string_view phrase) const {
  if (token_.text.empty() || (token_.text[0] | 0x20) != (phrase[0] | 0x20)) return false;
  Lexer ahead = lexer_;
  for (Token token = token_;; token = ahead.next()) {
    const size_t space = phrase.find(' ');
    if (!is(token, phrase.substr(0, space))) return false;
    if (space == std::string_view::npos) return true;
    phrase.remove_prefix(space + 1);
  }
}

bool Parser::accept(std::string_view phrase) {
  if (!at(phrase)) return false;
  for (auto words = std::count(phrase.begin(), phrase.end(), ' '); words >= 0; --words) take();
  return true;
}

bool Parser::accept_any(std::initializer_list<std::string_view> phrases) {
  return std::any_of(phrases.begin(), phrases.end(), [&](auto phrase) { return accept(phrase); });
}

void Parser::expect(std::string_view phrase) {
  if (!accept(phrase)) fail_expecting(phrase.size() == 1 ? quote_string(phrase) : phrase);
}

void Parser::expect_end() {
  while (token_.kind == TokenKind::terminator) take();
  if (token_.kind != TokenKind::end) fail_expecting("the end of the statement");
}

bool Parser::at_name() const {
  if (token_.kind != TokenKind::word) return token_.kind == TokenKind::quoted_name;
  return std::none_of(kReserved.begin(), kReserved.end(), [&](std::string_view word) {
    return word.size() == token_.text.size() && is(token_, word);
  });
}

std::string Parser::name() {
  if (!at_name() || token_.text == "``" || token_.text == R"("")") fail_expecting("a name");
  std::string result = take().value();
  if (result.size() > kMaxNameCharacters && count_characters(result) > kMaxNameCharacters) {
    refuse(Code::name_too_long, "A name has more than {} characters", kMaxNameCharacters);
  }
  return result;
}

TableName Parser::table_name() {
  TableName table{name()};
  if (accept(".")) table.database = std::exchange(table.name, name());
  return table;
}

std::string Parser::column_name() {
  std::string last = name();
  while (accept(".")) last = name();
  return last;
}

std::string Parser::string() {
  if (token_.kind != TokenKind::string && token_.kind != TokenKind::hex_string)
    fail_expecting("a string");
  return take().value();
}

uint64_t Parser::integer() {
  const auto value = token_.kind == TokenKind::number ? parse_unsigned(token_.text) : std::nullopt;
  if (!value) fail_expecting("a whole number");
  take();
  return *value;
}

std::string_view Parser::text_since(const Token& first) const {
  return {first.text.data(), static_cast<size_t>(taken_end_ - first.text.data())};
}

void Parser::fail_expecting(std::string_view wanted) const {
  constexpr size_t kShownCharacters = 40;
  if (token_.kind == TokenKind::end || token_.kind == TokenKind::terminator) {
    refuse(Code::syntax, "Syntax error: expected {}, but the statement ends", wanted);
  }
  std::string_view shown = text_.substr(static_cast<size_t>(token_.text.data() - text_.data()));
  shown = first_characters(shown.substr(0, shown.find('\n')), kShownCharacters);
  if (token_.kind == TokenKind::unterminated) {
    refuse(Code::syntax, "Syntax error: the quote or comment at '{}' is never closed", shown);
  }
  // Text pasted from a web page can hold a no-break space, which looks like a plain one.
  const bool has_odd_space = has_no_break_space(shown);
  refuse(Code::syntax, "Syntax error: expected {} near '{}'{}", wanted, printable(shown),
         has_odd_space ? ", which has a no-break space" : "");
}

void Parser::refuse_after(std::string_view first_word) const {
  if (token_.kind != TokenKind::word) fail_expecting("a keyword");
  engine::refuse_unsupported(fmt::format("{} {}", first_word, to_upper(token_.text)));
}

void Parser::refuse_any(std::initializer_list<std::string_view> phrases) const {
  for (const std::string_view phrase : phrases) {
    if (at(phrase)) engine::refuse_unsupported(phrase);
  }
}

}  // namespace recount::sql
