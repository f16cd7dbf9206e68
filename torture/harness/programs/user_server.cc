#include "torture/harness/programs/user_server.h"

#include <algorithm>

#include "base/error.h"

namespace recount::torture {

using std::chrono::milliseconds;

UserServer::UserServer(const Checks& checks, const Surroundings& surroundings)
    : ready_(checks.ready),
      surroundings_(surroundings),
      process_({.text = checks.serve, .log_path = log_path()}, surroundings) {}

std::optional<ServerFailure> UserServer::await_ready(milliseconds patience) {
  constexpr milliseconds kShortestPause(1);
  constexpr milliseconds kLongestPause(100);
  const std::string ready_log = surroundings_.path("ready-log");
  const Clock::time_point started = Clock::now();
  const TimeLimit timeout = TimeLimit::timeout(patience);
  while (!process_.has_ended()) {
    ShellCommand ready({.text = ready_, .log_path = ready_log}, surroundings_);
    wait_readable({ready.fd(), process_.fd()}, timeout);
    if (ready.has_ended() && ready.kill().succeeded()) return std::nullopt;
    if (timeout.has_passed() || interrupted()) {
      const std::string said = last_lines_of(log_path(), surroundings_);
      return ServerFailure{"the server was not ready in time",
                           said.empty() ? last_lines_of(ready_log, surroundings_) : said, true};
    }
    // A pause of an eighth of the time so far adds no more than that to a start.
    const Clock::duration pause =
        std::clamp<Clock::duration>((Clock::now() - started) / 8, kShortestPause, kLongestPause);
    wait_readable({process_.fd()}, Clock::now() + pause);
  }
  return ServerFailure{fmt::format("the server {} before it was ready", process_.kill().describe()),
                       last_lines_of(log_path(), surroundings_)};
}

std::optional<ServerFailure> UserServer::death(std::string_view when) {
  if (!process_.has_ended() || process_.kill().succeeded()) return std::nullopt;
  return ServerFailure{fmt::format("the server {} {}", process_.kill().describe(), when),
                       last_lines_of(log_path(), surroundings_)};
}

}  // namespace recount::torture
