#include "cli/results.h"
#include "torture/search/program_search.h"

namespace recount::cli {

Status run_exec(const Arguments& arguments) {
  if (arguments.data.empty() || arguments.check.empty() || arguments.program.empty()) {
    fail(Error::Kind::input, "exec needs --data DIR, --check COMMAND and, after --, a program");
  }
  // Even kills are taken from a trace here.
  if (const auto obstacle = faults::recording_obstacle())
    throw Error(Error::Kind::unjudged, *obstacle);
  torture::Program program{arguments.program, arguments.data, arguments.check, arguments.ignored};
  // The results may be kept in the directory under test, and are no part of it.
  const std::string inside = join_path(absolute_path(arguments.data), "");
  const std::string out = absolute_path(arguments.out);
  if (out.starts_with(inside)) program.ignored.push_back(out.substr(inside.size()));
  return publish(arguments, crash_program(prepare_campaign(arguments), program));
}

}  // namespace recount::cli
