// Small operations on text, and the ways in which it is shown to people: quoted, abridged, in
// columns, or as a choice of names. Text is UTF-8 and comes from users, so any bytes are safe.

#include "base/text.h"

#include <fnmatch.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

#include "base/error.h"

namespace recount {
namespace {

char lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
char upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - ('a' - 'A')) : c; }

size_t edit_distance(std::string_view left, std::string_view right) {
  std::vector<size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : left) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = diagonal + (lower(c) == lower(right[i - 1]) ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != parts.data()) text += separator;
    text += part;
  }
  return text;
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (;;) {
    const size_t end = text.find(separator);
    parts.emplace_back(text.substr(0, end));
    if (end == std::string_view::npos) return parts;
    text.remove_prefix(end + 1);
  }
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  const size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::string to_lower(std::string_view text) {
  std::string result(text);
  std::transform(text.begin(), text.end(), result.begin(), lower);
  return result;
}

std::string to_upper(std::string_view text) {
  std::string result(text);
  std::transform(text.begin(), text.end(), result.begin(), upper);
  return result;
}

bool equal_ignoring_case(std::string_view left, std::string_view right) {
  return std::equal(left.begin(), left.end(), right.begin(), right.end(),
                    [](char a, char b) { return lower(a) == lower(b); });
}

std::optional<uint64_t> parse_unsigned(std::string_view text) {
  uint64_t value = 0;
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

uint64_t parse_number(std::string_view text, uint64_t low, uint64_t high) {
  const std::optional<uint64_t> number = parse_unsigned(text);
  if (number >= low && number <= high) return *number;
  if (high > UINT64_MAX >> 2) {
    fail(Error::Kind::input, "'{}' is not a whole number of at least {}", text, low);
  }
  fail(Error::Kind::input, "'{}' is not a whole number from {} to {}", text, low, high);
}

bool matches_glob(const std::string& pattern, const std::string& text) {
  return ::fnmatch(pattern.c_str(), text.c_str(), 0) == 0;
}

std::string counted(uint64_t count, std::string_view noun) {
  const char* plural = noun.ends_with("sh") || noun.ends_with("ss") ? "es" : "s";
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : plural);
}

std::optional<char32_t> take_character(std::string_view& text) {
  utf8proc_int32_t character = 0;
  const utf8proc_ssize_t size = utf8proc_iterate(
      reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &character);
  text.remove_prefix(std::max<utf8proc_ssize_t>(size, 1));
  return size > 0 ? std::optional<char32_t>(character) : std::nullopt;
}

void append_character(std::string& out, char32_t character) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  const utf8proc_ssize_t size =
      utf8proc_encode_char(static_cast<utf8proc_int32_t>(character), bytes.data());
  out.append(bytes.begin(), bytes.begin() + size);
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    if (!take_character(text)) return false;
  }
  return true;
}

size_t count_characters(std::string_view text) {
  size_t count = 0;
  for (; !text.empty(); ++count) take_character(text);
  return count;
}

std::string_view first_characters(std::string_view text, uint64_t count) {
  std::string_view rest = text;
  for (; count > 0 && !rest.empty(); --count) take_character(rest);
  return text.substr(0, text.size() - rest.size());
}

std::string printable(std::string_view text) {
  std::string out;
  for (;;) {
    const auto plain = static_cast<size_t>(
        std::find_if(text.begin(), text.end(), [](char c) { return c < ' ' || c > '~'; }) -
        text.begin());
    out += text.substr(0, plain);
    text.remove_prefix(plain);
    if (text.empty()) return out;
    const std::string_view before = text;
    const std::optional<char32_t> c = take_character(text);
    const std::string_view bytes = before.substr(0, before.size() - text.size());
    if (c && *c > 0x9f) {
      out += bytes;
    } else {
      for (const char byte : bytes) out += fmt::format("\\x{:02x}", static_cast<uint8_t>(byte));
    }
  }
}

std::string printable_lines(std::string_view text) {
  std::vector<std::string> lines = split(text, '\n');
  std::transform(lines.begin(), lines.end(), lines.begin(), printable);
  return join(lines, "\n");
}

std::string abridged(std::string_view text, size_t max_characters) {
  const bool fits = first_characters(text, max_characters).size() == text.size();
  const std::string line =
      join(split(fits ? text : first_characters(text, max_characters - 1), '\n'), " ");
  return fits ? line : line + "…";
}

std::string shell_quote(std::string_view word) {
  constexpr std::string_view kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=./,:@%";
  if (!word.empty() && word.find_first_not_of(kPlain) == std::string_view::npos) {
    return std::string(word);
  }
  return "'" + join(split(word, '\''), "'\\''") + "'";
}

void fail_unknown(std::string_view what, std::string_view given,
                  const std::vector<std::string>& valid) {
  constexpr size_t kFew = 12;
  std::string message = fmt::format("unknown {} '{}'", what, printable(given));
  if (valid.empty()) throw Error(Error::Kind::input, message);
  const std::string& closest =
      *std::min_element(valid.begin(), valid.end(), [&](const auto& a, const auto& b) {
        return edit_distance(given, a) < edit_distance(given, b);
      });
  const bool close = 3 * edit_distance(given, closest) <= closest.size();
  if (close) message += fmt::format(" (did you mean '{}'?)", closest);
  if (!close || valid.size() <= kFew) message += "; choose from " + join(valid, ", ");
  throw Error(Error::Kind::input, message);
}

std::string pad(const std::string& text, size_t width, bool to_the_right) {
  const std::string spaces(width - std::min(width, count_characters(text)), ' ');
  return to_the_right ? spaces + text : text + spaces;
}

std::vector<size_t> column_widths(const std::vector<Cells>& rows) {
  std::vector<size_t> widths;
  for (const Cells& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], count_characters(row[i]));
  }
  return widths;
}

std::string align(const std::vector<Cells>& rows, std::string_view alignment) {
  const std::vector<size_t> widths = column_widths(rows);
  std::string text;
  for (Cells row : rows) {
    for (size_t i = 0; i < row.size(); ++i) {
      const bool to_the_right = i < alignment.size() && alignment[i] == 'r';
      if (to_the_right || i + 1 < row.size()) row[i] = pad(row[i], widths[i], to_the_right);
    }
    const std::string line = join(row, "  ");
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

}  // namespace recount
