#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/sql/syntax/ast.h"

namespace recount::sql {

struct ScriptStatement {
  std::string text;  // without its terminator
  size_t line = 1;
  bool vertical = false;              // it ended with \G
  bool complete = true;               // it has a terminator
  std::vector<std::string> expected;  // the "#>" lines below it, without that mark

  // CONNECTION, RESTART, CRASH or an event: those are for the runner. Throws 1064 if malformed.
  std::optional<Directive> directive() const;
};

// decode_text(), but a dump says what its encoding is, and has its blobs in it as raw bytes.
std::string decode_script(std::string_view bytes, std::string_view name);

// Cuts a script as the mysql client does, DELIMITER and all. A transcript pasted from that client
// is refused, with what to remove.
std::vector<ScriptStatement> split_script(std::string_view text, size_t first_line = 1);
// For a script that comes in parts: `delimiter` is carried from one to the next.
std::vector<ScriptStatement> split_script(std::string_view text, size_t first_line,
                                          std::string& delimiter);

// A file of checks: "-- options …" gives command-line options for all of it, and each
// "-- case NAME" starts a script that runs on an empty directory.
struct Suite {
  struct Case {
    std::string name;  // empty for what comes before the first "-- case"
    std::vector<ScriptStatement> statements;
  };

  std::vector<std::string> options;
  std::vector<Case> cases;
};

// `split_case` cuts the text of one case, given its first line. The default is split_script().
using CaseSplitter = std::function<std::vector<ScriptStatement>(std::string_view, size_t)>;
Suite split_suite(std::string_view text, const CaseSplitter& split_case = {});

}  // namespace recount::sql
