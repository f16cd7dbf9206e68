#pragma once

#include "cli/output/results.h"
#include "engine/sql/syntax/script.h"
#include "torture/sql/run/script_runner.h"

namespace recount::cli {

// `recount sql --check`: runs each case, and compares every answer with its "#>" lines.
Status check_suite(const sql::Suite& suite, const torture::Settings& settings,
                   const std::string& data, const Results& results);

// The options that a suite gives itself. Throws if one is not for a script to give.
const Words& options_of(const sql::Suite& suite);

// An error that ends the script gets the statement's line.
sql::Reply execute_at_line(torture::ScriptRunner& runner, const sql::ScriptStatement& statement);

// A script that armed a point and never got there has not tested what it says.
void refuse_unreached(const std::vector<torture::KillPoint>& unreached);

}  // namespace recount::cli
