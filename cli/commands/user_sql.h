// The user's scripts and dumps, on their way to a target.

#pragma once

#include "torture/sql/targets/settings.h"

namespace recount::cli {

// The engine takes UTF-8. A real server can be told of another encoding.
std::string decode_for_target(std::string_view bytes, std::string_view name,
                              const torture::Settings& settings);

// The same for a script in a file, or on standard input for "-". It may be compressed.
std::string read_script(const std::string& path, const torture::Settings& settings);

// Notes in the settings what the server has to be ready for.
void note_user_sql(const std::vector<sql::ScriptStatement>& script, torture::Settings& settings);

// Does that too.
std::vector<sql::ScriptStatement> split_for_target(std::string_view text,
                                                   torture::Settings& settings);

// Reads the files that --schema names.
void read_schema(torture::Settings& settings);

}  // namespace recount::cli
