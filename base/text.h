#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace recount {

std::string join(const std::vector<std::string>& parts, std::string_view separator);
std::vector<std::string> split(std::string_view text, char separator);
std::string_view trim(std::string_view text);
std::string to_lower(std::string_view text);  // ASCII letters only, as are the next two
std::string to_upper(std::string_view text);
bool equal_ignoring_case(std::string_view left, std::string_view right);
std::optional<uint64_t> parse_unsigned(std::string_view text);
// Throws an input error that says what would do.
uint64_t parse_number(std::string_view text, uint64_t low, uint64_t high);
bool matches_glob(const std::string& pattern, const std::string& text);

// "1 row", "2 rows".
std::string counted(uint64_t count, std::string_view noun);

// Removes and returns the first character of non-empty UTF-8. If that is malformed, removes one
// byte and returns nothing.
std::optional<char32_t> take_character(std::string_view& text);
void append_character(std::string& out, char32_t character);
bool is_utf8(std::string_view text);
size_t count_characters(std::string_view text);
std::string_view first_characters(std::string_view text, uint64_t count);

// Control characters and malformed UTF-8 become \xNN, so users' text cannot steer a terminal.
std::string printable(std::string_view text);

std::string printable_lines(std::string_view text);  // the same, but line ends stay

// On one line, and cut with "…" if it has more characters than that.
std::string abridged(std::string_view text, size_t max_characters = 72);

// One word for sh, quoted only where it has to be.
std::string shell_quote(std::string_view word);

// A row of a table that names an enumeration's values. find_named() goes the other way.
template <class Enum>
struct Named {
  Enum value;
  std::string_view name;
};

template <class Enum, size_t kSize>
std::string_view name_in(const std::array<Named<Enum>, kSize>& names, Enum value) {
  for (const Named<Enum>& row : names) {
    if (row.value == value) return row.name;
  }
  abort_on_bug("every value of an enumeration has a name");
}

// Throws "unknown WHAT 'given'; …", with the closest valid name and, if they are few, all of them.
[[noreturn]] void fail_unknown(std::string_view what, std::string_view given,
                               const std::vector<std::string>& valid);

// The entry whose `name` member is `name`; otherwise an input error that lists the valid names.
template <class Entries>
const auto& find_named(std::string_view what, std::string_view name, const Entries& entries) {
  for (const auto& entry : entries) {
    if (entry.name == name) return entry;
  }
  std::vector<std::string> valid;
  valid.reserve(std::size(entries));
  for (const auto& entry : entries) valid.emplace_back(entry.name);
  fail_unknown(what, name, valid);
}

using Cells = std::vector<std::string>;

// Columns with two spaces between them. `alignment` has an l or r for each.
std::string align(const std::vector<Cells>& rows, std::string_view alignment);
std::string pad(const std::string& text, size_t width, bool to_the_right = false);
std::vector<size_t> column_widths(const std::vector<Cells>& rows);

}  // namespace recount
