#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace recount {

// A script or data file is held in memory whole.
constexpr uint64_t kMaxTextBytes = uint64_t{2} << 30;

// Turns a text file as people have it into UTF-8 with \n at the end of lines. It may have a
// byte-order mark, be in UTF-8, UTF-16 or Windows-1252, and end its lines with CRLF or CR.
// A file that mixes encodings is refused with its `name` and the line.
// If it is known to be UTF-8, bytes that are not stay as they are: they are binary data.
std::string decode_text(std::string_view bytes, std::string_view name, bool is_utf8 = false);

// The parts of that. The first leaves the byte-order mark and the ends of lines as they are.
std::string to_utf8(std::string_view bytes, std::string_view name);
constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
// Makes each CRLF a \n, and each other CR `lone_return`.
void unify_line_ends(std::string& text, char lone_return = '\n');

// Text that is pasted from a web page can have these in place of spaces, and they cannot be seen.
bool has_no_break_space(std::string_view text);
constexpr std::string_view kNoBreakSpaceAdvice =
    "it has a no-break space (U+00A0); type a plain space";

}  // namespace recount
