#include "engine/sql/script.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"
#include "base/text.h"
#include "engine/sql/lexer.h"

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

}  // namespace

std::optional<Directive> ScriptStatement::directive() const {
  const std::string_view word = Lexer(text).next().text;
  if (!equal_ignoring_case(word, "CONNECTION") && !equal_ignoring_case(word, "RESTART") &&
      !equal_ignoring_case(word, "CRASH")) {
    return std::nullopt;
  }
  return std::get<Directive>(parse(text));
}

std::string decode_script(std::string_view bytes, std::string_view name) {
  const auto has = [&](std::string_view line) {
    return bytes.find(line) != std::string_view::npos;
  };
  return decode_text(bytes, name,
                     has("/*!40101 SET NAMES utf8") || has("SET character_set_client = utf8"));
}

std::vector<ScriptStatement> split_script(std::string_view text, size_t first_line) {
  using Kind = Token::Kind;
  std::vector<ScriptStatement> statements;
  Lexer lexer(text);
  const auto offset_of = [&](const Token& token) {
    return static_cast<size_t>(token.text.data() - text.data());
  };
  size_t line = first_line;
  size_t counted_to = 0;
  for (size_t done = 0;;) {
    Token token = lexer.next();
    const size_t start = offset_of(token);
    if (!statements.empty()) {
      collect_expected(text.substr(done, start - done), statements.back().expected);
    }
    if (token.kind == Kind::end) return statements;
    // A statement that starts inside a version comment takes the comment's opening along.
    const std::string opening = lexer.in_version_comment() ? "/*! " : "";
    while (token.kind != Kind::end && token.kind != Kind::terminator) token = lexer.next();
    done = offset_of(token) + token.text.size();
    if (offset_of(token) == start) continue;
    line += count_lines(text.substr(counted_to, start - counted_to));
    counted_to = start;
    statements.push_back(
        {.text = opening + std::string(trim(text.substr(start, offset_of(token) - start))),
         .line = line,
         .vertical = token.text == "\\G",
         .complete = token.kind == Kind::terminator});
    refuse_transcript(statements.back());
  }
}

Suite split_suite(std::string_view text) {
  constexpr std::string_view kOptions = "-- options ";
  constexpr std::string_view kCase = "-- case ";
  Suite suite;
  std::string name;
  size_t first_line = 1;
  std::string_view section = text;
  const auto end_section = [&](size_t bytes_after) {
    section.remove_suffix(bytes_after);
    Suite::Case found{name, split_script(section, first_line)};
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
