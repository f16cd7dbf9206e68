#pragma once

#include <string>
#include <string_view>

namespace recount {

// Turns a text file as people have it into UTF-8 with \n at the end of lines. It may have a
// byte-order mark, be in UTF-8, UTF-16 or Windows-1252, and end its lines with CRLF or CR.
// A file that mixes encodings is refused with its `name` and the line.
std::string decode_text(std::string_view bytes, std::string_view name);

}  // namespace recount
