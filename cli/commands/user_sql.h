// The user's scripts and dumps, on their way to a target.

#pragma once

#include "torture/targets/settings.h"

namespace recount::cli {

// A script, from a file or from standard input for "-". It may be compressed.
std::string read_script(const std::string& path);

// Notes in the settings whether the server will need a place to keep routines.
void note_routines(std::string_view text, torture::Settings& settings);

// Does that too.
std::vector<sql::ScriptStatement> split_for_target(std::string_view text,
                                                   torture::Settings& settings);

// Reads the file that --schema names, if there is one.
void read_schema(torture::Settings& settings);

}  // namespace recount::cli
