#include "cli/options/long_strings.h"

#include <algorithm>
#include <charconv>

#include "base/error.h"
#include "base/text.h"

namespace recount::cli {
namespace {

constexpr char kMark = '\x01';  // TOML allows it nowhere
constexpr size_t kQuotes = 3;

void take_escape(std::string_view& text, std::string& into) {
  constexpr std::string_view kLetters = "btnfr\"\\";
  constexpr std::string_view kMeanings = "\b\t\n\f\r\"\\";
  const size_t after_spaces = text.find_first_not_of(" \t");
  if (after_spaces != std::string_view::npos && text[after_spaces] == '\n') {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
    return;
  }
  const std::string_view letter = text.substr(0, 1);
  text.remove_prefix(letter.size());
  if (!letter.empty() && kLetters.find(letter) != std::string_view::npos) {
    into += kMeanings[kLetters.find(letter)];
    return;
  }
  const size_t length = letter == "u" ? 4 : letter == "U" ? 8 : 0;
  const std::string_view digits = text.substr(0, length);
  uint32_t code = 0;
  const bool is_number =
      digits.size() == length &&
      std::from_chars(digits.begin(), digits.end(), code, 16).ptr == digits.end();
  if (!is_number || code == 0 || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) {
    fail(Error::Kind::input, "\\{}{} is no escape; between ''' and ''', a backslash is plain text",
         letter, digits);
  }
  text.remove_prefix(length);
  append_character(into, code);
}

// `text` starts with the opening quotes. One or two more may stand just inside the closing ones.
std::string take_long_string(std::string_view& text) {
  const char quote = text.front();
  text.remove_prefix(kQuotes);
  if (text.starts_with('\n')) text.remove_prefix(1);
  std::string value;
  while (!text.empty()) {
    const size_t quotes = std::min({text.find_first_not_of(quote), text.size(), kQuotes + 2});
    if (quotes >= kQuotes) {
      text.remove_prefix(quotes);
      return value.append(quotes - kQuotes, quote);
    }
    const char next = text.front();
    text.remove_prefix(1);
    next == '\\' && quote == '"' ? take_escape(text, value) : value.push_back(next);
  }
  fail(Error::Kind::input, "a string that starts with {} has no end", std::string(kQuotes, quote));
}

// The length of the comment, the short string or the character that `text` starts with.
size_t length_of_other(std::string_view text) {
  const size_t line = std::min(text.find('\n'), text.size());
  if (text.front() == '#') return line;
  const bool is_string = text.front() == '"' || text.front() == '\'';
  return is_string ? std::min(text.find(text.front(), 1), line - 1) + 1 : 1;
}

}  // namespace

std::string LongStrings::lift_from(std::string_view text) {
  std::string rest;
  size_t line = 1;
  size_t owed_lines = 0;  // they follow the line on which the string's value ends
  while (!text.empty()) {
    const std::string_view before = text;
    if (text.starts_with("'''") || text.starts_with(R"(""")")) {
      try {
        strings_.push_back(take_long_string(text));
      } catch (const Error& error) {
        fail(Error::Kind::input, "line {}: {}", line + owed_lines, error.what());
      }
      rest += fmt::format("{}{}", kMark, strings_.size() - 1);
      owed_lines += std::count(before.begin(), text.begin(), '\n');
      continue;
    }
    text.remove_prefix(length_of_other(text));
    rest.append(before.begin(), text.begin());
    if (before.front() != '\n') continue;
    rest.append(owed_lines, '\n');
    line += 1 + std::exchange(owed_lines, 0);
  }
  return rest;
}

std::string LongStrings::restore(const std::string& value) const {
  if (value.find(kMark) == std::string::npos) return value;
  const uint64_t index = parse_unsigned(value.substr(1)).value_or(UINT64_MAX);
  if (value.front() != kMark || index >= strings_.size())
    fail(Error::Kind::input, "there is other text beside a multi-line string");
  return strings_[index];
}

}  // namespace recount::cli
