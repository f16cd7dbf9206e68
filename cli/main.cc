#include <csignal>

#include "base/os/process.h"
#include "base/os/waiting.h"
#include "cli/commands/command.h"
#include "cli/commands/named_outputs.h"
#include "cli/output/terminal.h"

namespace recount::cli {
namespace {

Status run(Words words) {
  const std::vector<Command> commands{torture_command(), explore_command(), exec_command(),
                                      sql_command(),     compare_command(), replay_command(),
                                      shrink_command(),  inspect_command(), report_command(),
                                      list_command(),    generate_command()};
  Reference reference{
      RECOUNT_VERSION, "Crash a database, a store or any program, and check what comes back.",
      "0 the promise held, 1 a violation, 2 bad usage or input, 3 nothing could be judged."};
  for (const Command& command : commands) reference.commands.push_back(command.reference);

  const CommandLine line = CommandLine::parse(reference, std::move(words));
  for (const Command& command : commands) {
    if (command.reference.name != line.command()) continue;
    refuse_harmful_outputs(line);
    return command.run(line);
  }
  print(*line.answer());
  return kHeld;
}

Status give_up(std::string_view message, Status status) {
  complain(message);
  return status;
}

Status run_or_give_up(Words words) {
  try {
    return run(std::move(words));
  } catch (const Error& error) {
    return give_up(error.what(), error.kind() == Error::Kind::unjudged ? kUnjudged : kBadInput);
  } catch (const Interrupted&) {
    return give_up("interrupted", kUnjudged);
  } catch (const std::bad_alloc&) {
    return give_up("out of memory", kUnjudged);
  } catch (const std::exception& error) {
    return give_up(error.what(), kUnjudged);
  }
}

}  // namespace
}  // namespace recount::cli

int main(int argc, char** argv) {
  // A closed pipe or a size limit becomes an error like any other, so scratch space is cleared.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // If this were inherited as ignored, children would be reaped unseen, and all seem to succeed.
  std::signal(SIGCHLD, SIG_DFL);
  recount::Activity::show_on(recount::cli::show_activity);
  return recount::cli::run_or_give_up({argv + 1, argv + argc});
}
