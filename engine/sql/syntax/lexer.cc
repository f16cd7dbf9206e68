#include "engine/sql/syntax/lexer.h"

#include <algorithm>
#include <charconv>

#include "base/text.h"

namespace recount::sql {
namespace {

using TokenKind = Token::Kind;
constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kDigits = "0123456789";
constexpr std::string_view kHexDigits = "0123456789abcdefABCDEF";

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
bool is_word_part(char c) {
  return is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || c == '$' ||
         (c & 0x80) != 0;
}

char at(std::string_view text, size_t index) { return index < text.size() ? text[index] : '\0'; }

size_t skip(std::string_view text, size_t from, std::string_view set) {
  return std::min(text.find_first_not_of(set, from), text.size());
}

std::string decode_digits(std::string_view text) {
  const bool is_binary = (text[0] | 0x20) == 'b';
  const size_t per_byte = is_binary ? 8 : 2;
  std::string digits(text.substr(2, text.size() - (text.ends_with('\'') ? 3 : 2)));
  digits.insert(0, (per_byte - digits.size() % per_byte) % per_byte, '0');
  std::string bytes;
  for (size_t i = 0; i < digits.size(); i += per_byte) {
    uint8_t byte = 0;
    std::from_chars(&digits[i], &digits[i + per_byte], byte, is_binary ? 2 : 16);
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

}  // namespace

char unescape(char escaped) {
  switch (escaped) {
    case '0': return '\0';
    case 'b': return '\b';
    case 'n': return '\n';
    case 'r': return '\r';
    case 't': return '\t';
    case 'Z': return '\x1a';
    default: return escaped;
  }
}

std::string Token::value() const {
  if (kind == TokenKind::hex_string) return decode_digits(text);
  if (kind != TokenKind::string && kind != TokenKind::quoted_name) return std::string(text);
  std::string result;
  for (size_t i = 1; i + 1 < text.size(); ++i) {
    if (text[i] == '\\' && kind == TokenKind::string) {
      const char escaped = text[++i];
      if (escaped == '%' || escaped == '_') result += '\\';  // left for LIKE
      result += unescape(escaped);
    } else {
      result += text[i];
      if (text[i] == text[0]) ++i;
    }
  }
  return result;
}

Token Lexer::next() {
  if (!skip_blank()) return take(TokenKind::unterminated, rest_.size());
  if (rest_.empty()) return take(TokenKind::end, 0);
  if (at_delimiter()) return take(TokenKind::terminator, delimiter_.size());
  const char first = rest_[0];
  if (first == '\'') return take_quoted(TokenKind::string, 0);
  if (first == '"') return take_quoted(double_quotes_, 0);
  if (first == '`') return take_quoted(TokenKind::quoted_name, 0);
  if (at(rest_, 1) == '\'' && ((first | 0x20) == 'x' || (first | 0x20) == 'b') &&
      at(rest_, skip(rest_, 2, (first | 0x20) == 'x' ? kHexDigits : "01")) == '\'') {
    return take_quoted(TokenKind::hex_string, 1);
  }
  if (is_word_part(first) || (first == '.' && is_digit(at(rest_, 1)))) return take_number_or_word();
  if (first == ';') return take(TokenKind::terminator, 1);
  if (first == '\\' && (at(rest_, 1) | 0x20) == 'g') return take(TokenKind::terminator, 2);
  if (first != '(' && first != ')' && first != ',') {
    for (const std::string_view symbol :
         {"<=>", "<=", ">=", "<>", "!=", ":=", "@@", "&&", "||", "<<", ">>"}) {
      if (rest_.starts_with(symbol)) return take_bare(TokenKind::symbol, symbol.size());
    }
  }
  return take(TokenKind::symbol, 1);
}

// Returns false at a comment that never ends.
bool Lexer::skip_blank() {
  while (!rest_.empty() && !at_delimiter()) {
    if (is_space(rest_[0])) {
      rest_.remove_prefix(1);
    } else if (rest_[0] == '#' ||
               (rest_.starts_with("--") && (rest_.size() == 2 || is_space(rest_[2])))) {
      rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
    } else if (in_version_comment_ && rest_.starts_with("*/")) {
      in_version_comment_ = false;
      rest_.remove_prefix(2);
    } else if (!rest_.starts_with("/*")) {
      break;
    } else if (!enter_version_comment()) {
      const size_t end = rest_.find("*/", 2);
      if (end == kNone) return false;
      rest_.remove_prefix(end + 2);
    }
  }
  return true;
}

// Comments for MariaDB alone (/*M!), and for a version that no server has, stay comments.
bool Lexer::enter_version_comment() {
  if (!rest_.starts_with("/*!") || rest_.starts_with("/*!99999")) return false;
  rest_.remove_prefix(skip(rest_, 3, kDigits));
  in_version_comment_ = true;
  return true;
}

Token Lexer::take(TokenKind kind, size_t size) {
  const Token token{kind, rest_.substr(0, size)};
  rest_.remove_prefix(size);
  return token;
}

Token Lexer::take_bare(TokenKind kind, size_t size) {
  if (delimiter_.empty()) return take(kind, size);
  return take(kind, std::min(size, rest_.substr(0, size + delimiter_.size()).find(delimiter_)));
}

std::string_view Lexer::take_line() {
  return take(TokenKind::word, std::min(rest_.find('\n'), rest_.size())).text;
}

Token Lexer::take_quoted(TokenKind kind, size_t quote_at) {
  const char quote = rest_[quote_at];
  for (size_t i = quote_at + 1; i < rest_.size(); ++i) {
    const bool doubled =
        rest_[i] == quote && at(rest_, i + 1) == quote && kind != TokenKind::hex_string;
    if (doubled || (rest_[i] == '\\' && kind == TokenKind::string)) {
      ++i;
    } else if (rest_[i] == quote) {
      return take(kind, i + 1);
    }
  }
  return take(TokenKind::unterminated, rest_.size());
}

// A name may start with digits, so a number is one only if no letter follows it.
Token Lexer::take_number_or_word() {
  const auto word_end = static_cast<size_t>(
      std::find_if_not(rest_.begin(), rest_.end(), is_word_part) - rest_.begin());
  if (word_end > 0 && !is_digit(rest_[0])) return take_bare(TokenKind::word, word_end);
  if (rest_.starts_with("0x") && word_end > 2 && skip(rest_, 2, kHexDigits) == word_end) {
    return take(TokenKind::hex_string, word_end);
  }
  size_t end = skip(rest_, 0, kDigits);
  if (at(rest_, end) == '.') end = skip(rest_, end + 1, kDigits);
  if ((at(rest_, end) | 0x20) == 'e') {
    const size_t digits = end + (at(rest_, end + 1) == '-' || at(rest_, end + 1) == '+' ? 2 : 1);
    if (is_digit(at(rest_, digits))) end = skip(rest_, digits, kDigits);
  }
  return end >= word_end ? take_bare(TokenKind::number, end) : take_bare(TokenKind::word, word_end);
}

std::string quote_name(std::string_view name) { return "`" + join(split(name, '`'), "``") + "`"; }

std::string quote_string(std::string_view text) {
  std::string quoted = "'";
  for (const char c : text) {
    if (c == '\'' || c == '\\') quoted += c;
    quoted += c;
  }
  return quoted + "'";
}

}  // namespace recount::sql
