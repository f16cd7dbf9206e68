#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "base/text.h"
#include "cli/commands/check_script.h"
#include "cli/commands/command.h"
#include "cli/commands/user_sql.h"
#include "cli/output/replies.h"
#include "cli/output/terminal.h"
#include "torture/sql/run/script_runner.h"
#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/server_script.h"

namespace recount::cli {
namespace {

struct SqlOptions {
  std::string path;
  torture::Settings settings;
  std::string data;
  std::optional<std::string> statements;
  bool skips_column_names = false;
  bool forces = false;
  bool checks = false;
  OutputOptions output;

  void declare(OptionList& list) {
    list.positional("SCRIPT", path, "A file of SQL (default: standard input)",
                    OptionList::Need::optional);
    add_engine_options(list, settings.engine);
    add_target_options(list, settings);
    list.text("--data", "DIR", data, "A data directory that lasts (default: a temporary one)")
        .value("-e,--execute", "SQL", "Run these statements",
               [this](const std::string& given) { statements = given; })
        .flag("-N,--skip-column-names", skips_column_names, "Leave out the names of columns")
        .flag("--force", forces, "Go on after a statement fails")
        .flag("--check", checks, "Compare the answers with the script's #> lines");
    add_bug_option(list, settings);
    add_disk_option(list, settings.file_system);
    output.declare_junit(list);
  }

  void settle(const CommandLine& line) {
    if (!checks && line.was_typed("--junit")) fail(Error::Kind::input, "--junit goes with --check");
    if (!checks) output.junit.clear();
    // A file of checks says whose answers it holds, and can be run on that very server.
    settle_target(line, settings, checks ? Words{"--policy", "--lock-mode"} : Words());
    if (!data.empty() && !settings.schema.empty())
      fail(Error::Kind::input, "--schema needs an empty directory, so it does not go with --data");
  }

  void set_up() {
    read_schema(settings);
    install(settings, {});
    if (settings.installation)
      print_error(format_notices({.notices = settings.installation->notes}, std::nullopt));
  }

  Status run(const CommandLine& line);
};

void show(const SqlOptions& options, const sql::ScriptStatement& statement, const sql::Reply& reply,
          std::optional<size_t> line) {
  if (!reply.ok()) return print_error(format_error(reply, line));
  const auto format = statement.vertical           ? format_vertical
                      : is_terminal(STDOUT_FILENO) ? format_boxed
                                                   : format_batch;
  print(format(reply, !options.skips_column_names));
  print_error(format_notices(reply, line));
}

Status run_script(SqlOptions& options, const CommandLine& line, const std::string& text) {
  const std::vector<sql::ScriptStatement> script = split_for_target(text, options.settings);
  if (line.has("--fs") && !torture::loses_power(script))
    complain("--fs has no effect on a script with no CRASH POWER");
  options.set_up();
  torture::ScriptRunner runner(options.settings, options.data, torture::loses_power(script));
  Status status = kHeld;
  bool storage_failed = false;
  for (const sql::ScriptStatement& statement : script) {
    const sql::Reply reply = execute_at_line(runner, statement);
    show(options, statement, reply, statement.line);
    if (reply.ok()) continue;
    status = kViolation;
    storage_failed |= torture::storage_has_failed(reply);
    // The error that a script asks for with CRASH AT ends it too, as it would in the mysql client.
    if (!options.forces) break;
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
void run_typed(const SqlOptions& options, torture::ScriptRunner& runner, std::string& pending,
               std::string& delimiter) {
  try {
    for (const sql::ScriptStatement& statement : torture::split_script(
             std::exchange(pending, ""), options.settings.kind().syntax(), 1, delimiter)) {
      if (!statement.complete) {
        pending = statement.text + "\n";
        return;
      }
      const sql::Reply reply = runner.execute(statement);
      show(options, statement, reply, std::nullopt);
      print(outcome_line(reply));
    }
  } catch (const Error& error) {
    // A mistyped fault point need not end the session.
    if (error.kind() == Error::Kind::io || error.kind() == Error::Kind::damage) throw;
    complain(error.what());
  }
}

Status run_prompt(SqlOptions& options) {
  note_user_sql({}, options.settings);
  options.set_up();
  torture::ScriptRunner runner(options.settings, options.data, !faults::recording_obstacle());
  runner.execute({.text = "SELECT 1"});
  print(
      "End statements with ; and leave with exit or Ctrl-D. CRASH; and RESTART; do what they "
      "say.\n");
  std::string pending;
  std::string delimiter = ";";
  for (std::string line;;) {
    const std::string name =
        runner.connection() == "default" ? "recount" : printable(runner.connection());
    print(pending.empty() ? name + "> " : pad("-> ", count_characters(name) + 2, true));
    if (!std::getline(std::cin, line)) break;
    const std::string word = to_lower(trim(split(line, ';').front()));
    if (pending.empty() && (word == "exit" || word == "quit" || word == "\\q")) break;
    pending += line + "\n";
    run_typed(options, runner, pending, delimiter);
  }
  print("Bye\n");
  runner.finish();
  return kHeld;
}

// The suite's options come first, so those of the command line win.
Status run_suite(const SqlOptions& typed, const CommandLine& line, const std::string& text,
                 const Results& results) {
  const sql::Suite suite = sql::split_suite(text, [&](std::string_view part, size_t first_line) {
    return torture::split_script(part, typed.settings.kind().syntax(), first_line);
  });
  const CommandLine full_line = line.with_defaults(options_of(suite));
  auto full = full_line.read<SqlOptions>();
  for (const std::string& note : full_line.notes()) {
    if (std::count(line.notes().begin(), line.notes().end(), note) == 0) complain(note);
  }
  full.settle(full_line);
  for (const sql::Suite::Case& one : suite.cases) note_user_sql(one.statements, full.settings);
  full.set_up();
  return check_suite(suite, full.settings, typed.data, results);
}

Status SqlOptions::run(const CommandLine& line) {
  settle(line);
  const Results results(output, line.command());
  if (statements && !path.empty()) fail(Error::Kind::input, "give a script or -e, not both");
  if (!statements && path.empty() && is_terminal(STDIN_FILENO) && !checks) {
    catch_interrupts();
    return run_prompt(*this);
  }
  const std::string text = statements ? decode_for_target(*statements, "-e", settings)
                                      : read_script(path.empty() ? "-" : path, settings);
  catch_interrupts();
  return checks ? run_suite(*this, line, text, results) : run_script(*this, line, text);
}

}  // namespace

Command sql_command() {
  return make_command<SqlOptions>("sql",
                                  "Run SQL, with CRASH and RESTART, from a script or a prompt",
                                  "recount sql --policy mysql-5.7 examples/restart.sql");
}

}  // namespace recount::cli
