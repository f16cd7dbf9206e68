#include "cli/commands/check_script.h"

#include "base/text.h"
#include "cli/output/replies.h"
#include "cli/output/terminal.h"

namespace recount::cli {
namespace {

std::string listed(const std::vector<std::string>& lines) {
  if (lines.empty()) return "no rows";
  std::vector<std::string> shown;
  shown.reserve(lines.size());
  for (const std::string& line : lines) shown.push_back(printable(join(split(line, '\t'), " | ")));
  return join(shown, "\n              ");
}

// Only the first, since later answers would follow from it. Empty if there is none.
std::string first_difference(const torture::Settings& settings, const std::string& data,
                             const sql::Suite::Case& one) {
  torture::ScriptRunner runner(settings, data, torture::loses_power(one.statements));
  for (const sql::ScriptStatement& statement : one.statements) {
    const sql::Reply reply = execute_at_line(runner, statement);
    print_error(format_notices(reply, statement.line));
    const std::vector<std::string> got = answer_lines(reply);
    if (got == statement.expected) continue;
    runner.finish();
    return fmt::format("at line {}: {}\n    expected: {}\n    got:      {}{}\n", statement.line,
                       printable(abridged(statement.text, 120)), listed(statement.expected),
                       listed(got), reply.ok() ? "" : ": " + printable(reply.message));
  }
  refuse_unreached(runner.finish());
  return "";
}

}  // namespace

const Words& options_of(const sql::Suite& suite) {
  const Words allowed{"--dictionary",
                      "--policy",
                      "--lock-mode",
                      "--flush-at-commit",
                      "--interval",
                      "--segment-bytes",
                      "--checkpoint-bytes",
                      "--first-number",
                      "--fs",
                      "--bug"};
  for (const std::string& word : suite.options) {
    if (word.starts_with('-') &&
        std::count(allowed.begin(), allowed.end(), split(word, '=').front()) == 0) {
      fail_unknown("option of a script", word, allowed);
    }
  }
  return suite.options;
}

Status check_suite(const sql::Suite& suite, const torture::Settings& settings,
                   const std::string& data, const Results& results) {
  if (suite.cases.empty()) fail(Error::Kind::unjudged, "the script holds no statement to check");
  if (suite.cases.size() > 1 && !data.empty()) {
    fail(Error::Kind::input,
         "each case needs an empty directory, so --data does not go with a file of several");
  }
  size_t passed = 0;
  const Clock::time_point started = Clock::now();
  std::vector<torture::TestCase> cases;
  for (const sql::Suite::Case& one : suite.cases) {
    const std::string difference = first_difference(settings, data, one);
    cases.push_back({one.name.empty() ? "script" : one.name});
    if (difference.empty()) {
      ++passed;
      continue;
    }
    cases.back() = {cases.back().name, torture::TestCase::Result::failure, "a wrong answer",
                    difference};
    print(fmt::format("FAIL {}{}", one.name.empty() ? "" : printable(one.name) + " ", difference));
  }
  results.save_junit(cases, seconds_since(started));
  print(fmt::format("{} of {} passed\n", passed, counted(suite.cases.size(), "case")));
  return passed == suite.cases.size() ? kHeld : kViolation;
}

sql::Reply execute_at_line(torture::ScriptRunner& runner, const sql::ScriptStatement& statement) {
  try {
    return runner.execute(statement);
  } catch (const Error& error) {
    const std::optional<sql::Directive> directive = statement.directive();
    if (error.kind() != Error::Kind::input || !directive || directive->name.empty()) throw;
    fail(error.kind(), "line {}: {}", statement.line, error.what());
  }
}

void refuse_unreached(const std::vector<torture::KillPoint>& unreached) {
  if (!unreached.empty())
    fail(Error::Kind::unjudged, "the script never got to its {}", statement_of(unreached.front()));
}

}  // namespace recount::cli
