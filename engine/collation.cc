#include "engine/collation.h"

#include <algorithm>

#include "base/text.h"

namespace recount::engine {
namespace {

constexpr char32_t kFirstAccented = 0xc0;
constexpr char32_t kRawByte = 0x110000;  // plus the byte, for what is not UTF-8

// The base letter of each of U+00C0 to U+017F; '.' where it is a letter of its own.
constexpr std::string_view kBaseLetters =
    "AAAAAA.CEEEEIIII.NOOOOO..UUUUY.S"
    "AAAAAA.CEEEEIIII.NOOOOO..UUUUY.Y"
    "AAAAAACCCCCCCCDD..EEEEEEEEEEGGGG"
    "GGGGHH..IIIIIIIIII..JJKK.LLLLLL."
    "...NNNNNN...OOOOOO..RRRRRRSSSSSS"
    "SSTTTT..UUUUUUUUUUUUWWYYYZZZZZZS";

char32_t upper(char32_t c) {
  const auto in = [c](char32_t low, char32_t high) { return c >= low && c <= high; };
  if (c == 0x3c2) return 0x3a3;  // the final sigma
  if (in('a', 'z') || (in(0xe0, 0xfe) && c != 0xf7) || in(0x3b1, 0x3cb) || in(0x430, 0x44f)) {
    return c - 0x20;
  }
  if (in(0x450, 0x45f)) return c - 0x50;
  if (in(0x100, 0x137) || in(0x14a, 0x177)) return c & ~1U;
  if (in(0x139, 0x148) || in(0x179, 0x17e)) return (c - 1) | 1U;
  return c;
}

char32_t weight(char32_t c) {
  const bool accented = c >= kFirstAccented && c < kFirstAccented + kBaseLetters.size();
  const char base = accented ? kBaseLetters[c - kFirstAccented] : '.';
  return base == '.' ? upper(c) : static_cast<char32_t>(base);
}

std::u32string characters(std::string_view text, char32_t (*map)(char32_t)) {
  std::u32string result;
  while (!text.empty()) {
    const char32_t raw = kRawByte + static_cast<uint8_t>(text[0]);
    result += map(take_character(text).value_or(raw));
  }
  return result;
}

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return (c & 0x80) == 0; });
}

}  // namespace

bool is_exact_collation(std::string_view name) {
  return name.ends_with("_bin") || name.ends_with("_cs") || name == "binary";
}

bool is_padding_collation(std::string_view name) {
  return name.find("_0900_") == std::string_view::npos &&
         name.find("_nopad_") == std::string_view::npos && name != "binary";
}

std::string collate(std::string_view text, bool exact, bool pads) {
  if (pads) text = text.substr(0, text.find_last_not_of(' ') + 1);
  if (exact) return std::string(text);
  if (is_ascii(text)) return to_upper(text);
  std::string key;
  for (const char32_t c : characters(text, weight)) append_character(key, c);
  return key;
}

bool is_like(std::string_view text, std::string_view pattern, bool exact) {
  char32_t (*const map)(char32_t) = exact ? [](char32_t c) { return c; } : weight;
  const std::u32string have = characters(text, map);
  const std::u32string want = characters(pattern, map);
  size_t h = 0;
  size_t w = 0;
  size_t after_percent = 0;  // 0: none seen
  size_t percent_end = 0;
  while (h < have.size()) {
    const size_t escape = w + 1 < want.size() && want[w] == '\\' ? 1 : 0;
    if (w < want.size() && want[w] == '%') {
      after_percent = ++w;
      percent_end = h;
    } else if (w < want.size() && (want[w] == '_' || want[w + escape] == have[h])) {
      w += 1 + escape;
      ++h;
    } else if (after_percent != 0) {
      w = after_percent;
      h = ++percent_end;
    } else {
      return false;
    }
  }
  return want.find_first_not_of('%', w) == std::u32string::npos;
}

bool look_alike(std::string_view a, std::string_view b) {
  const auto letters = [](std::string_view name) {
    std::u32string all = characters(name, weight);
    std::erase_if(all, [](char32_t c) { return c >= 0x300 && c <= 0x36f; });  // combining accents
    return all;
  };
  return letters(a) == letters(b);
}

bool same_name(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  if (equal_ignoring_case(a, b)) return true;
  return !is_ascii(a) && characters(a, upper) == characters(b, upper);
}

}  // namespace recount::engine
