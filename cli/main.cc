#include <csignal>

#include "base/text.h"
#include "cli/arguments.h"
#include "cli/results.h"
#include "cli/terminal.h"

namespace {

using namespace recount;  // NOLINT(google-build-using-namespace)

cli::Status give_up(std::string_view message, cli::Status status) {
  cli::complain(message);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  // A closed pipe or a size limit becomes an error like any other, so scratch space is cleared.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  // If this were inherited as ignored, children would be reaped unseen, and all seem to succeed.
  std::signal(SIGCHLD, SIG_DFL);
  try {
    const std::optional<cli::Arguments> arguments = cli::parse_arguments({argv + 1, argv + argc});
    if (!arguments) return cli::kHeld;
    // Until there is a better one. A CI job must not find the last run's file, or none.
    if (cli::is_replaceable(arguments->junit)) {
      save_junit(*arguments,
                 {{"run", torture::TestCase::Result::error,
                   "the run did not finish; see its standard error"}},
                 0);
    }
    return arguments->run(*arguments);
  } catch (const Error& error) {
    return give_up(error.what(),
                   error.kind() == Error::Kind::unjudged ? cli::kUnjudged : cli::kBadInput);
  } catch (const Interrupted&) {
    return give_up("interrupted", cli::kUnjudged);
  } catch (const std::bad_alloc&) {
    return give_up("out of memory", cli::kUnjudged);
  } catch (const std::exception& error) {
    return give_up(error.what(), cli::kUnjudged);
  }
}
