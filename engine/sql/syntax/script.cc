#include "engine/sql/syntax/script.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"
#include "base/text.h"
#include "engine/sql/syntax/lexer.h"

namespace recount::sql {
namespace {

constexpr std::string_view kExpectedMark = "#>";

size_t count_lines(std::string_view text) {
  return static_cast<size_t>(std::count(text.begin(), text.end(), '\n'));
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

void collect_expected(std::string_view comments, std::vector<std::string>& expected) {
  while (!comments.empty()) {
    std::string_view line = take_line(comments);
    line.remove_prefix(std::min(line.find_first_not_of(" \t"), line.size()));
    if (!line.starts_with(kExpectedMark)) continue;
    line.remove_prefix(kExpectedMark.size());
    if (line.ends_with('\r')) line.remove_suffix(1);
    expected.emplace_back(line.substr(line.starts_with(' ') ? 1 : 0));
  }
}

void refuse_transcript(const ScriptStatement& statement) {
  for (const std::string_view start :
       {"mysql>", "MariaDB [", "MySQL [", "recount>", "Query OK", "Empty set", "+--", "*****"}) {
    if (!statement.text.starts_with(start)) continue;
    fail(Error::Kind::input,
         "line {} starts with '{}', so this is a transcript of the mysql client: remove its "
         "prompts ('mysql>', '->') and what it printed, and keep the statements",
         statement.line, start);
  }
}

bool is_one_of(const Token& token, std::initializer_list<std::string_view> words) {
  return token.kind == Token::Kind::word &&
         std::any_of(words.begin(), words.end(),
                     [&](std::string_view word) { return equal_ignoring_case(token.text, word); });
}

// With another delimiter the client sends all up to it, and the server runs one statement after
// the other. Only these are sure to end at a semicolon; anything else may hold a routine's body.
bool ends_at_semicolon(const Token& first, Lexer rest) {
  if (is_one_of(first, {"CREATE", "ALTER"}))
    return is_one_of(rest.next(), {"TABLE", "INDEX", "UNIQUE", "DATABASE"});
  if (is_one_of(first, {"BEGIN"})) return rest.next().text == ";";
  return is_one_of(first, {"SELECT", "INSERT", "REPLACE",    "UPDATE",  "DELETE",   "LOAD",
                           "SET",    "DO",     "CALL",       "USE",     "DROP",     "TRUNCATE",
                           "RENAME", "SHOW",   "START",      "COMMIT",  "ROLLBACK", "LOCK",
                           "UNLOCK", "FLUSH",  "CONNECTION", "RESTART", "CRASH",    "CHECKPOINT"});
}

class Splitter {
 public:
  Splitter(std::string_view text, size_t first_line, std::string& delimiter)
      : text_(text), lexer_(text), line_(first_line), delimiter_(delimiter) {
    lexer_.set_delimiter(delimiter_);
  }

  std::vector<ScriptStatement> run() {
    for (;;) {
      const Token first = lexer_.next();
      const size_t start = offset_of(first.text);
      if (!statements_.empty())
        collect_expected(text_.substr(done_, start - done_), statements_.back().expected);
      if (first.kind == Kind::end) return std::move(statements_);
      line_ += count_lines(text_.substr(counted_to_, start - counted_to_));
      counted_to_ = start;
      done_ = start + first.text.size();
      if (first.kind != Kind::terminator && !client_command(first)) statement(first);
    }
  }

 private:
  using Kind = Token::Kind;

  size_t offset_of(std::string_view part) const {
    return static_cast<size_t>(part.data() - text_.data());
  }

  // These two end with their line.
  bool client_command(const Token& first) {
    const bool is_short = text_.substr(offset_of(first.text)).starts_with("\\d ");
    Lexer ahead = lexer_;
    std::string_view rest = ahead.take_line();
    const size_t end = offset_of(rest) + rest.size();
    if (is_short || is_one_of(first, {"DELIMITER"})) {
      set_delimiter(trim(rest.substr(is_short ? 1 : 0)));
      ahead.set_delimiter(delimiter_);
    } else if (is_one_of(first, {"USE"}) && !trim(rest).empty() &&
               rest.find(delimiter_) == std::string_view::npos &&
               rest.find(';') == std::string_view::npos) {
      statements_.push_back({.text = "USE " + std::string(trim(rest)), .line = line_});
    } else {
      return false;
    }
    lexer_ = ahead;
    done_ = end;
    return true;
  }

  void set_delimiter(std::string_view argument) {
    const bool quoted = argument.size() > 1 && std::string_view("'\"`").find(argument[0]) < 3;
    argument = quoted ? argument.substr(1, argument.find(argument[0], 1) - 1)
                      : argument.substr(0, argument.find_first_of(" \t"));
    if (argument.empty() || argument.find('\\') != std::string_view::npos) {
      fail(Error::Kind::input, "line {}: DELIMITER must be followed by a string with no backslash",
           line_);
    }
    delimiter_ = argument;
  }

  // With its version, by which a real server decides whether to run the statement.
  std::string opening_before(const Token& first) const {
    const std::string_view comment = text_.substr(text_.rfind("/*!", offset_of(first.text)));
    return std::string(comment.substr(0, comment.find_first_not_of("0123456789", 3))) + " ";
  }

  void statement(const Token& first) {
    // A statement that starts inside a version comment takes the comment's opening along.
    const std::string opening = lexer_.in_version_comment() ? opening_before(first) : "";
    const bool is_simple = ends_at_semicolon(first, lexer_);
    Token last = first;
    while (last.kind != Kind::end && (last.kind != Kind::terminator ||
                                      (last.text == ";" && delimiter_ != ";" && !is_simple))) {
      last = lexer_.next();
    }
    const size_t start = offset_of(first.text);
    done_ = offset_of(last.text) + last.text.size();
    statements_.push_back(
        {.text = opening + std::string(trim(text_.substr(start, offset_of(last.text) - start))),
         .line = line_,
         .vertical = last.text == "\\G",
         .complete = last.kind == Kind::terminator});
    refuse_transcript(statements_.back());
  }

  const std::string_view text_;
  Lexer lexer_;
  size_t line_;
  size_t counted_to_ = 0;  // the offset that `line_` is that of
  size_t done_ = 0;        // the end of the last statement
  std::string& delimiter_;
  std::vector<ScriptStatement> statements_;
};

}  // namespace

std::optional<Directive> ScriptStatement::directive() const {
  const std::string word = to_upper(Lexer(text).next().text);
  // Some servers have statements of their own that start as an event does.
  const bool is_event = (word == "FAILOVER" || word == "RESTORE" || word == "UPGRADE") &&
                        equal_ignoring_case(trim(text), word);
  if (!is_event && word != "CONNECTION" && word != "RESTART" && word != "CRASH")
    return std::nullopt;
  return std::get<Directive>(parse(text, {}));
}

std::string decode_script(std::string_view bytes, std::string_view name) {
  const auto has = [&](std::string_view line) {
    return bytes.find(line) != std::string_view::npos;
  };
  return decode_text(bytes, name,
                     has("/*!40101 SET NAMES utf8") || has("SET character_set_client = utf8"));
}

std::vector<ScriptStatement> split_script(std::string_view text, size_t first_line) {
  std::string delimiter = ";";
  return split_script(text, first_line, delimiter);
}

std::vector<ScriptStatement> split_script(std::string_view text, size_t first_line,
                                          std::string& delimiter) {
  return Splitter(text, first_line, delimiter).run();
}

Suite split_suite(std::string_view text, const CaseSplitter& split_case) {
  constexpr std::string_view kOptions = "-- options ";
  constexpr std::string_view kCase = "-- case ";
  Suite suite;
  std::string name;
  size_t first_line = 1;
  std::string_view section = text;
  const auto end_section = [&](size_t bytes_after) {
    section.remove_suffix(bytes_after);
    Suite::Case found{
        name, split_case ? split_case(section, first_line) : split_script(section, first_line)};
    if (!found.name.empty() || !found.statements.empty()) suite.cases.push_back(std::move(found));
    first_line += count_lines(section);
  };
  while (!text.empty()) {
    const std::string_view from_line = text;
    const std::string_view line = take_line(text);
    if (line.starts_with(kOptions)) {
      for (const std::string& word : split(trim(line.substr(kOptions.size())), ' ')) {
        if (!word.empty()) suite.options.push_back(word);
      }
    } else if (line.starts_with(kCase)) {
      end_section(from_line.size());
      name = trim(line.substr(kCase.size()));
      section = from_line;
    }
  }
  end_section(0);
  return suite;
}

}  // namespace recount::sql
