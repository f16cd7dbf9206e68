#include "base/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <memory>

#include "base/error.h"
#include "base/text.h"

namespace recount {
namespace {

size_t line_of(std::string_view text, size_t offset) {
  text = text.substr(0, offset);
  const char end = text.find('\n') != std::string_view::npos ? '\n' : '\r';
  return static_cast<size_t>(std::count(text.begin(), text.end(), end)) + 1;
}

std::string convert(std::string_view bytes, const char* encoding, std::string_view name) {
  iconv_t opened = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(opened) == -1) fail_io("convert from", encoding);
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, ::iconv_close);
  std::string text(3 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  ::iconv(opened, &in, &in_left, &out, &out_left);
  text.resize(text.size() - out_left);
  if (in_left != 0) {
    fail(Error::Kind::input, "line {} of {} is neither UTF-8 nor {}", line_of(text, text.size()),
         name, encoding);
  }
  return text;
}

// With no mark, UTF-16 shows by the zero half of its first characters, if those are ASCII.
const char* utf16_order(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  if (bytes.size() < 4 || (bytes[0] == 0) == (bytes[1] == 0)) return nullptr;
  if ((bytes[0] == 0) != (bytes[2] == 0) || (bytes[1] == 0) != (bytes[3] == 0)) return nullptr;
  return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

}  // namespace

std::string to_utf8(std::string_view bytes, std::string_view name) {
  if (bytes.starts_with(std::string_view("\xff\xfe\0\0", 4)))
    return convert(bytes, "UTF-32LE", name);
  if (const char* encoding = utf16_order(bytes)) return convert(bytes, encoding, name);
  std::optional<size_t> first_wide;
  std::optional<size_t> first_malformed;
  for (std::string_view rest = bytes; !rest.empty();) {
    const size_t offset = bytes.size() - rest.size();
    const std::optional<char32_t> character = take_character(rest);
    if (!character && !first_malformed) first_malformed = offset;
    if (character >= 0x80U && !first_wide) first_wide = offset;
  }
  if (!first_malformed) return std::string(bytes);
  if (!first_wide) return convert(bytes, "WINDOWS-1252", name);
  fail(Error::Kind::input,
       "{} mixes encodings: line {} has UTF-8, and line {} has a byte that is not", name,
       line_of(bytes, *first_wide), line_of(bytes, *first_malformed));
}

bool has_no_break_space(std::string_view text) {
  return text.find("\u00a0") != std::string_view::npos;
}

void unify_line_ends(std::string& text, char lone_return) {
  size_t kept = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] == '\n') continue;
    text[kept++] = text[i] == '\r' ? lone_return : text[i];
  }
  text.resize(kept);
}

std::string decode_text(std::string_view bytes, std::string_view name, bool is_utf8) {
  std::string text = is_utf8 ? std::string(bytes) : to_utf8(bytes, name);
  if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  unify_line_ends(text);
  return text;
}

}  // namespace recount
