#pragma once

#include "cli/arguments.h"
#include "torture/harness/script_runner.h"

namespace recount::cli {

// `recount sql --check`: runs each case, and compares every answer with its "#>" lines.
Status check_script(const Arguments& arguments, const std::string& text);

// An error that ends the script gets the statement's line.
sql::Reply execute_at_line(torture::ScriptRunner& runner, const sql::ScriptStatement& statement);

// A script that armed a point and never got there has not tested what it says.
void refuse_unreached(const std::vector<torture::KillPoint>& unreached);

}  // namespace recount::cli
