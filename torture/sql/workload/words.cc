#include "torture/sql/workload/words.h"

#include <algorithm>
#include <functional>

#include "base/text.h"
#include "engine/sql/syntax/lexer.h"

namespace recount::torture {
namespace {

using WordKind = Word::Kind;
constexpr size_t kNone = std::string_view::npos;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) {
  return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || (c & 0x80) != 0;
}
bool is_name_part(char c) { return is_letter(c) || is_digit(c) || c == '$'; }

size_t past(std::string_view text, std::string_view closing, size_t from) {
  const size_t found = text.find(closing, from);
  return found == kNone ? text.size() : found + closing.size();
}

size_t end_of_comment(std::string_view text, bool nests) {
  size_t depth = 1;
  size_t at = 2;
  for (; depth > 0 && at < text.size(); ++at) {
    const std::string_view pair = text.substr(at, 2);
    if (pair != "*/" && (!nests || pair != "/*")) continue;
    pair == "*/" ? --depth : ++depth;
    ++at;
  }
  return at;
}

void skip_blank(std::string_view& text, Grammar grammar) {
  for (;;) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n\f\v"), text.size()));
    if (text.starts_with("--")) {
      text.remove_prefix(past(text, "\n", 0));
    } else if (text.starts_with("/*")) {
      text.remove_prefix(end_of_comment(text, grammar == Grammar::postgres));
    } else {
      return;
    }
  }
}

size_t end_of_quoted(std::string_view text, size_t quote_at, bool has_escapes) {
  const char quote = text[quote_at];
  for (size_t i = quote_at + 1; i < text.size(); ++i) {
    const bool is_doubled = text[i] == quote && i + 1 < text.size() && text[i + 1] == quote;
    if (is_doubled || (has_escapes && text[i] == '\\')) {
      ++i;
    } else if (text[i] == quote) {
      return i + 1;
    }
  }
  return text.size();
}

// The "$body$" that a text starts with, or nothing.
std::string_view dollar_tag(std::string_view text) {
  if (text.size() < 2 || text[0] != '$' || is_digit(text[1])) return {};
  size_t end = 1;
  while (end < text.size() && text[end] != '$' && is_name_part(text[end])) ++end;
  return end < text.size() && text[end] == '$' ? text.substr(0, end + 1) : std::string_view();
}

Word first_word(std::string_view text, Grammar grammar) {
  const auto word = [&](WordKind kind, size_t size) { return Word{kind, text.substr(0, size)}; };
  const auto run_of = [&](auto belongs) {
    return static_cast<size_t>(std::find_if_not(text.begin(), text.end(), belongs) - text.begin());
  };
  const char first = text[0];
  if (first == '\'') return word(WordKind::string, end_of_quoted(text, 0, false));
  if (first == '"') return word(WordKind::quoted_name, end_of_quoted(text, 0, false));
  if (grammar == Grammar::postgres) {
    if (text.starts_with("E'") || text.starts_with("e'"))
      return word(WordKind::string, end_of_quoted(text, 1, true));
    if (const std::string_view tag = dollar_tag(text); !tag.empty())
      return word(WordKind::string, past(text, tag, tag.size()));
  } else if (first == '`' || first == '[') {
    return word(WordKind::quoted_name,
                first == '[' ? past(text, "]", 0) : end_of_quoted(text, 0, false));
  }
  if (is_digit(first))
    return word(WordKind::number, run_of([](char c) { return is_digit(c) || c == '.'; }));
  return is_letter(first) ? word(WordKind::bare, run_of(is_name_part)) : word(WordKind::symbol, 1);
}

WordKind kind_of(sql::Token::Kind kind) {
  using Token = sql::Token::Kind;
  switch (kind) {
    case Token::word: return WordKind::bare;
    case Token::quoted_name: return WordKind::quoted_name;
    case Token::string:
    case Token::hex_string: return WordKind::string;
    case Token::number: return WordKind::number;
    default: return WordKind::symbol;
  }
}

std::string enclosed(std::string_view text, char quote) {
  return quote + join(split(text, quote), std::string(2, quote)) + quote;
}

}  // namespace

bool Word::is(std::string_view keyword_or_symbol) const {
  return equal_ignoring_case(text, keyword_or_symbol);
}

bool Word::is_one_of(std::initializer_list<std::string_view> keywords) const {
  return std::any_of(keywords.begin(), keywords.end(),
                     [&](std::string_view each) { return is(each); });
}

std::string Word::unquoted() const {
  if ((kind != WordKind::quoted_name && kind != WordKind::string) || text.size() < 2)
    return std::string(text);
  std::string name;
  for (size_t i = 1; i + 1 < text.size(); ++i) {
    name += text[i];
    if (text[i] == text.back()) ++i;
  }
  return name;
}

std::optional<Word> take_word(std::string_view& text, Grammar grammar) {
  skip_blank(text, grammar);
  if (text.empty()) return std::nullopt;
  const Word word = first_word(text, grammar);
  text.remove_prefix(word.text.size());
  return word;
}

Words words_of(std::string_view text, Grammar grammar) {
  Words words;
  if (grammar != Grammar::mysql) {
    while (const std::optional<Word> word = take_word(text, grammar)) words.push_back(*word);
    return words;
  }
  sql::Lexer lexer(text);
  for (sql::Token token = lexer.next(); token.kind != sql::Token::Kind::end; token = lexer.next())
    words.push_back({kind_of(token.kind), token.text});
  return words;
}

bool has_phrase(const Words& words, std::initializer_list<std::string_view> phrase) {
  return std::search(words.begin(), words.end(), phrase.begin(), phrase.end(),
                     std::mem_fn(&Word::is)) != words.end();
}

bool mentions(const Words& words, std::string_view name) {
  return std::any_of(words.begin(), words.end(), [&](const Word& word) {
    return word.text.size() <= 2 * name.size() + 2 && equal_ignoring_case(word.unquoted(), name);
  });
}

std::string quote_name(std::string_view name, Grammar grammar) {
  return enclosed(name, grammar == Grammar::mysql ? '`' : '"');
}

std::string quote_text(std::string_view text, Grammar grammar) {
  return grammar == Grammar::mysql ? sql::quote_string(text) : enclosed(text, '\'');
}

}  // namespace recount::torture
