#include "cli/options/toml.h"

#include <algorithm>
#include <charconv>

#include "base/encoding.h"
#include "base/error.h"
#include "base/text.h"

namespace recount::cli {
namespace {

constexpr std::string_view kQuoteMarks = "'\"";
constexpr std::string_view kBlanks = " \t";

// 10_000 is a number.
std::string without_digit_separators(std::string_view word) {
  std::string digits(word);
  std::erase(digits, '_');
  const bool is_number =
      parse_unsigned(digits) && word.front() > '0' && word.front() <= '9' && word.back() != '_';
  return is_number ? digits : std::string(word);
}

class TomlReader {
 public:
  explicit TomlReader(std::string_view text) : rest_(text), counted_to_(text.data()) {}

  std::vector<TomlEntry> read() {
    try {
      for (skip_empty_lines(); !rest_.empty(); skip_empty_lines()) {
        note_line();
        take("[") ? read_section() : read_entry();
        if (!is_at_end_of_line()) refuse("there is other text beside a value or a section");
      }
    } catch (const Error& error) {
      fail(Error::Kind::input, "line {}: {}", line_, error.what());
    }
    return std::move(entries_);
  }

 private:
  [[noreturn]] static void refuse(std::string_view why) { fail(Error::Kind::input, "{}", why); }

  void note_line() {
    line_ += static_cast<size_t>(
        std::count(std::exchange(counted_to_, rest_.data()), rest_.data(), '\n'));
  }
  bool is_at_one_of(std::string_view characters) const {
    return !rest_.empty() && characters.find(rest_.front()) != std::string_view::npos;
  }
  std::string_view take_count(size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }
  std::string_view take_until(std::string_view ends) {
    return take_count(rest_.find_first_of(ends));
  }
  void skip(std::string_view characters) { take_count(rest_.find_first_not_of(characters)); }
  bool take(std::string_view text) {
    return rest_.starts_with(text) && !take_count(text.size()).empty();
  }

  bool is_at_end_of_line() {
    skip(kBlanks);
    return rest_.empty() || is_at_one_of("#\n");
  }
  void skip_empty_lines() {
    for (skip(" \t\n"); is_at_one_of("#;"); skip(" \t\n")) take_until("\n");
  }

  std::string_view take_bare(std::string_view ends) {
    const std::string_view word = trim(take_until(ends));
    if (has_no_break_space(word)) refuse(kNoBreakSpaceAdvice);
    return word;
  }

  // Parts between dots, each bare or quoted.
  std::vector<std::string> take_key() {
    std::vector<std::string> parts;
    do {
      skip(kBlanks);
      parts.push_back(is_at_one_of(kQuoteMarks) ? take_string() : std::string(take_bare(".=]#\n")));
      if (parts.back().empty()) refuse("a name is missing");
      skip(kBlanks);
    } while (take("."));
    return parts;
  }

  void read_section() {
    const bool is_doubled = take("[");
    section_ = join(take_key(), ".");
    if (!take(is_doubled ? "]]" : "]")) refuse("a section's name has to end with ]");
    if (to_lower(section_) == "default") section_.clear();
    entries_.push_back({.section = section_});
  }

  void read_entry() {
    std::vector<std::string> key = take_key();
    TomlEntry entry{.name = key.back()};
    key.pop_back();
    if (!section_.empty()) key.insert(key.begin(), section_);
    entry.section = join(key, ".");
    const bool has_value = take("=");
    entry.is_array = has_value && !is_at_end_of_line() && take("[");
    entry.values = {{"true"}};
    if (has_value) entry.values = entry.is_array ? take_array() : take_values();
    // A key that is repeated at once adds to its values.
    if (entries_.empty() || entries_.back().name != entry.name ||
        entries_.back().section != entry.section)
      return entries_.push_back(std::move(entry));
    entries_.back().values.insert(entries_.back().values.end(), entry.values.begin(),
                                  entry.values.end());
  }

  std::vector<TomlValue> take_values() {
    if (is_at_end_of_line()) return {TomlValue()};
    std::vector<TomlValue> values;
    for (; !is_at_end_of_line(); skip(" \t,")) values.push_back(take_value(" \t,#\n"));
    return values;
  }

  std::vector<TomlValue> take_array() {
    const size_t first_line = line_;
    std::vector<TomlValue> values;
    for (skip_empty_lines(); !take("]"); skip_empty_lines()) {
      if (rest_.empty()) {
        line_ = first_line;
        refuse("an array has no ] at its end");
      }
      if (!take(",")) values.push_back(take_value(",]#\n"));
    }
    return values;
  }

  // `ends` are what ends a bare word.
  TomlValue take_value(std::string_view ends) {
    note_line();
    if (!is_at_one_of(kQuoteMarks)) return {without_digit_separators(take_bare(ends))};
    std::string value = take_string();
    if (!rest_.empty() && !is_at_one_of(ends) && !is_at_one_of(kBlanks))
      refuse("there is other text beside a string");
    return {std::move(value), true};
  }

  // One or two more quotes may stand just inside the three that close a long string.
  std::string take_string() {
    const char quote = rest_.front();
    const std::string three(3, quote);
    const bool is_long = take(three);
    const size_t closing = is_long ? three.size() : 1;
    if (is_long) take("\n");
    if (!is_long) take_count(1);
    std::string value;
    while (!rest_.empty() && (is_long || rest_.front() != '\n')) {
      const std::string_view ahead = rest_.substr(0, is_long ? closing + 2 : 1);
      const size_t quotes = std::min(ahead.find_first_not_of(quote), ahead.size());
      if (quotes >= closing) return value.append(take_count(quotes).substr(closing));
      value += quote == '"' && take("\\") ? take_escape(is_long) : std::string(take_count(1));
    }
    refuse(is_long ? fmt::format("a string that starts with {} has no end", three)
                   : "a string has to end on its line, unless it stands between ''' and '''");
  }

  std::string take_escape(bool may_join_lines) {
    constexpr std::string_view kLetters = "btnfr\"\\";
    constexpr std::string_view kMeanings = "\b\t\n\f\r\"\\";
    const size_t after_blanks = rest_.find_first_not_of(kBlanks);
    if (may_join_lines && after_blanks != std::string_view::npos && rest_[after_blanks] == '\n') {
      skip(" \t\n");
      return "";
    }
    if (is_at_one_of(kLetters))
      return std::string(kMeanings.substr(kLetters.find(take_count(1)), 1));
    const std::string_view letter = take_count(1);
    const size_t length = letter == "u" ? 4 : letter == "U" ? 8 : 0;
    const std::string_view digits = take_count(length);
    uint32_t code = 0;
    const bool is_number =
        digits.size() == length &&
        std::from_chars(digits.begin(), digits.end(), code, 16).ptr == digits.end();
    if (!is_number || code == 0 || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) {
      refuse(fmt::format("\\{}{} is no escape; between single quotes, a backslash is plain text",
                         letter, digits));
    }
    std::string character;
    append_character(character, code);
    return character;
  }

  std::string_view rest_;
  const char* counted_to_;  // the place that `line_` is that of
  size_t line_ = 1;
  std::string section_;
  std::vector<TomlEntry> entries_;
};

}  // namespace

std::string TomlValue::as_number() const {
  std::string digits = text.substr(text.starts_with('+') ? 1 : 0);
  std::erase(digits, '_');
  const int base = digits.starts_with("0x")   ? 16
                   : digits.starts_with("0o") ? 8
                   : digits.starts_with("0b") ? 2
                                              : 10;
  uint64_t number = 0;
  const char* end = digits.data() + digits.size();
  const std::from_chars_result read =
      std::from_chars(digits.data() + (base == 10 ? 0 : 2), end, number, base);
  return !is_quoted && read.ec == std::errc() && read.ptr == end ? std::to_string(number) : text;
}

std::vector<TomlEntry> read_toml(std::string_view text) { return TomlReader(text).read(); }

}  // namespace recount::cli
