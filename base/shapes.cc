#include "base/shapes.h"

#include <algorithm>
#include <cctype>
#include <vector>

#include "base/text.h"

namespace recount {
namespace {

bool is_digit(unsigned char c) { return std::isdigit(c) != 0; }
bool is_hex(unsigned char c) { return std::isxdigit(c) != 0; }
bool is_upper(unsigned char c) { return std::isupper(c) != 0; }
bool is_lower(unsigned char c) { return std::islower(c) != 0; }
bool is_of_word(unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c >= 0x80; }

// mkstemp() and its kin draw at least six letters and digits. A name that a person chose seldom has
// a letter after a digit, or both cases after its first letter.
bool looks_drawn(std::string_view word, bool follows_tmp) {
  constexpr size_t kLeastDrawn = 6;
  if (word.size() < kLeastDrawn || std::all_of(word.begin(), word.end(), is_hex)) return false;
  const auto is_letter_after_digit = [](char a, char b) {
    return is_digit(a) && (is_upper(b) || is_lower(b));
  };
  return follows_tmp || (word.starts_with("tmp") && word.size() >= kLeastDrawn + 3) ||
         std::adjacent_find(word.begin(), word.end(), is_letter_after_digit) != word.end() ||
         (std::any_of(word.begin() + 1, word.end(), is_upper) &&
          std::any_of(word.begin(), word.end(), is_lower));
}

bool is_particular_word(const std::string& word) {
  static const std::set<std::string> of_dates{"Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul",
                                              "Aug", "Sep", "Oct", "Nov", "Dec", "Mon", "Tue",
                                              "Wed", "Thu", "Fri", "Sat", "Sun", "AM",  "PM"};
  constexpr size_t kLongerThanAnyHexWord = 8;
  return std::any_of(word.begin(), word.end(), is_digit) || of_dates.contains(word) ||
         (word.size() >= kLongerThanAnyHexWord && std::all_of(word.begin(), word.end(), is_hex));
}

// A token is what lies between two spaces.
bool is_particular_token(std::string_view token, const std::set<std::string>& names) {
  token.remove_prefix(std::min(token.size(), token.find_first_not_of("([{<")));
  token = token.substr(0, token.find_last_not_of(".,:;!)]}>") + 1);
  return token.find('/') != std::string_view::npos || names.contains(std::string(token)) ||
         (token.size() > 1 && token.find_first_of("'\"`") == 0 &&
          token.find_last_of("'\"`") == token.size() - 1);
}

}  // namespace

std::string without_numbers(std::string_view text) {
  std::string shape;
  for (const char* at = text.begin(); at != text.end();) {
    // Hexadecimal digits are a number too in a long run, and in a folder such as objects/0c/.
    const char* end = std::find_if_not(at, text.end(), is_hex);
    const bool is_shard = end - at == 2 && end != text.end() && *end == '/' && shape.ends_with('/');
    if (!is_shard && (end - at < 6 || std::none_of(at, end, is_digit)))
      end = std::find_if_not(at, end, is_digit);
    shape += end == at ? *end++ : '#';
    at = end;
  }
  return shape;
}

std::string without_random_words(std::string_view name) {
  std::string shape;
  for (const char* at = name.begin(); at != name.end();) {
    const char* end = std::find_if_not(at, name.end(), is_of_word);
    if (end == at) ++end;
    const std::string_view word(at, end);
    shape += looks_drawn(word, shape == "tmp." || shape == "tmp-") ? "*" : word;
    at = end;
  }
  return shape;
}

std::string shape_of(std::string_view message, const std::set<std::string>& names) {
  std::vector<std::string> words;
  const auto add = [&](std::string word) {
    const bool follows_particular = !words.empty() && words.back() == "#";
    if (follows_particular && word.size() > 3 && word.ends_with('s')) word.pop_back();  // "2 rows"
    if (!follows_particular || word != "#") words.push_back(std::move(word));
  };
  for (const std::string& token : split(message, ' ')) {
    if (is_particular_token(token, names)) {
      add("#");
      continue;
    }
    for (auto at = token.begin();
         (at = std::find_if(at, token.end(), is_of_word)) != token.end();) {
      const auto end = std::find_if_not(at, token.end(), is_of_word);
      const std::string word(std::exchange(at, end), end);
      add(is_particular_word(word) ? "#" : word);
    }
  }
  return join(words, " ");
}

}  // namespace recount
