#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace recount::sql {

struct Token {
  enum class Kind : uint8_t {
    end,
    word,         // a keyword or a bare name
    quoted_name,  // in backticks
    string,
    hex_string,  // 0x41, x'41' or b'1000001'
    number,
    symbol,
    terminator,    // ; or \g or \G, or the delimiter
    unterminated,  // a string, name or comment that the text ends in
  };

  Kind kind = Kind::end;
  std::string_view text;  // as it is written

  // What a name or string stands for, without quotes and escapes.
  std::string value() const;
};

// Cuts MySQL's SQL into tokens. Comments are skipped, but what a version comment such as
// /*!40101 … */ holds counts as SQL.
class Lexer {
 public:
  explicit Lexer(std::string_view text) : rest_(text) {}
  Token next();

  void quote_names_with_double_quotes() { double_quotes_ = Token::Kind::quoted_name; }
  // Also ends a statement from now on, even in the middle of a word. It must outlive the lexer.
  void set_delimiter(std::string_view delimiter) { delimiter_ = delimiter; }
  // What follows the last token on its line. It is skipped.
  std::string_view take_line();

  bool in_version_comment() const { return in_version_comment_; }

 private:
  bool skip_blank();
  bool enter_version_comment();
  Token take(Token::Kind kind, size_t size);
  Token take_quoted(Token::Kind kind, size_t quote_at);
  Token take_number_or_word();
  Token take_bare(Token::Kind kind, size_t size);

  bool at_delimiter() const { return !delimiter_.empty() && rest_.starts_with(delimiter_); }

  std::string_view rest_;
  std::string_view delimiter_;
  Token::Kind double_quotes_ = Token::Kind::string;
  bool in_version_comment_ = false;
};

// What follows a backslash in a string, or in a LOAD DATA file, stands for this.
char unescape(char escaped);

std::string quote_name(std::string_view name);
std::string quote_string(std::string_view text);

}  // namespace recount::sql
