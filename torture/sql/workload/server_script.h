// Reads a script as the server's own client would: mysql, psql or sqlite3. The statements go to the
// server as they are written.

#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/sql/syntax/script.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// The contents of a script that may be compressed: with gzip, zstd, xz, bzip2 or lz4, or as the one
// file of a zip. Throws an input error with its `name` if it is cut short, damaged or too large.
std::string decompress(std::string_view bytes, std::string_view name);

// COPY … FROM stdin keeps its data: the statement, a semicolon, the lines, and this.
constexpr std::string_view kEndOfCopy = "\n\\.";

// The text of a script for a real server. One that declares its encoding keeps its bytes, since the
// server converts them itself. Any other is read as decode_text() reads it, but a carriage return
// by itself is data, unless the lines end that way.
std::string decode_for_server(std::string_view bytes, std::string_view name, Grammar grammar);

// How a client finds the end of a statement.
struct ClientSyntax {
  Grammar grammar = Grammar::mysql;
  // Where the database's library can tell: whether the semicolon at the end of a text ends it.
  bool (*is_complete)(const std::string& text) = nullptr;
};

// Commands of the client that only concern its display are passed over. Any other is refused by
// its line. `delimiter` is carried from one part of a MySQL script to the next.
std::vector<sql::ScriptStatement> split_script(std::string_view text, ClientSyntax syntax,
                                               size_t first_line, std::string& delimiter);
std::vector<sql::ScriptStatement> split_script(std::string_view text, ClientSyntax syntax,
                                               size_t first_line = 1);

}  // namespace recount::torture
