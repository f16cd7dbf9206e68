#include <unistd.h>

#include <iostream>

#include "base/columns.h"
#include "base/encoding.h"
#include "base/text.h"
#include "cli/arguments.h"
#include "cli/check_script.h"
#include "cli/replies.h"
#include "cli/terminal.h"
#include "engine/sql_error.h"
#include "torture/harness/script_runner.h"

namespace recount::cli {
namespace {

void show(const Arguments& arguments, const sql::ScriptStatement& statement,
          const sql::Reply& reply, std::optional<size_t> line) {
  if (!reply.ok()) return print_error(format_error(reply, line));
  const auto format = statement.vertical           ? format_vertical
                      : is_terminal(STDOUT_FILENO) ? format_boxed
                                                   : format_batch;
  print(format(reply, !arguments.skips_column_names));
  for (const std::string& notice : reply.notices) {
    print_error(fmt::format("Note{}: {}\n", line ? fmt::format(" at line {}", *line) : "",
                            printable(notice)));
  }
}

Status run_script(const Arguments& arguments, const std::string& text) {
  const std::vector<sql::ScriptStatement> script = sql::split_script(text);
  torture::ScriptRunner runner(arguments.campaign.settings, arguments.data,
                               torture::loses_power(script));
  Status status = kHeld;
  bool storage_failed = false;
  for (const sql::ScriptStatement& statement : script) {
    const sql::Reply reply = execute_at_line(runner, statement);
    show(arguments, statement, reply, statement.line);
    if (reply.ok()) continue;
    status = kViolation;
    storage_failed |= reply.error == static_cast<uint32_t>(engine::Code::storage_failed);
    // The error that a script asks for with CRASH AT ends it too, as it would in the mysql client.
    if (!arguments.forces) break;
  }
  // A clean stop would only fail for the same reason. The next start recovers what was
  // acknowledged.
  if (storage_failed) return status;
  const std::vector<torture::KillPoint> unreached = runner.finish();
  if (status == kHeld) refuse_unreached(unreached);
  return status;
}

std::string outcome_line(const sql::Reply& reply) {
  if (!reply.ok()) return "";
  if (reply.columns.empty())
    return fmt::format("Query OK, {} affected\n\n", counted(reply.affected_rows, "row"));
  return reply.rows.empty() ? "Empty set\n\n"
                            : fmt::format("{} in set\n\n", counted(reply.rows.size(), "row"));
}

// Runs the complete statements in `pending`, and leaves the rest there.
void run_typed(const Arguments& arguments, torture::ScriptRunner& runner, std::string& pending) {
  try {
    for (const sql::ScriptStatement& statement : sql::split_script(std::exchange(pending, ""))) {
      if (!statement.complete) {
        pending = statement.text + "\n";
        return;
      }
      const sql::Reply reply = runner.execute(statement);
      show(arguments, statement, reply, std::nullopt);
      print(outcome_line(reply));
    }
  } catch (const Error& error) {
    // A mistyped fault point need not end the session.
    if (error.kind() == Error::Kind::io || error.kind() == Error::Kind::damage) throw;
    complain(error.what());
  }
}

Status run_prompt(const Arguments& arguments) {
  torture::ScriptRunner runner(arguments.campaign.settings, arguments.data,
                               !faults::recording_obstacle());
  runner.execute({.text = "DO 0"});
  print(
      "End statements with ; and leave with exit or Ctrl-D. CRASH; and RESTART; do what they "
      "say.\n");
  std::string pending;
  for (std::string line;;) {
    const std::string name =
        runner.connection() == "default" ? "recount" : printable(runner.connection());
    print(pending.empty() ? name + "> " : pad("-> ", count_characters(name) + 2, true));
    if (!std::getline(std::cin, line)) break;
    const std::string word = to_lower(trim(split(line, ';').front()));
    if (pending.empty() && (word == "exit" || word == "quit" || word == "\\q")) break;
    pending += line + "\n";
    run_typed(arguments, runner, pending);
  }
  print("Bye\n");
  runner.finish();
  return kHeld;
}

}  // namespace

Status run_sql(const Arguments& arguments) {
  if (arguments.statements && !arguments.path.empty())
    fail(Error::Kind::input, "give a script or -e, not both");
  const bool prompts = !arguments.statements && arguments.path.empty() && is_terminal(STDIN_FILENO);
  if (prompts && !arguments.checks) {
    catch_interrupts();
    return run_prompt(arguments);
  }
  const std::string text = arguments.statements
                               ? decode_text(*arguments.statements, "-e")
                               : read_script(arguments.path.empty() ? "-" : arguments.path);
  catch_interrupts();
  return arguments.checks ? check_script(arguments, text) : run_script(arguments, text);
}

}  // namespace recount::cli
