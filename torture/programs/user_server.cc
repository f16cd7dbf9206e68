#include "torture/programs/user_server.h"

#include <algorithm>
#include <list>

#include "base/error.h"

namespace recount::torture {

using std::chrono::milliseconds;

UserServer::UserServer(const Checks& checks, const Surroundings& surroundings)
    : ready_(checks.ready),
      surroundings_(surroundings),
      process_({.text = checks.serve, .log_path = log_path()}, surroundings) {}

// A try that hangs is left running, since it may be one that waits for the server on purpose. But
// others start beside it.
std::optional<ServerFailure> UserServer::await_ready(milliseconds patience) {
  constexpr milliseconds kShortestPause(1);
  constexpr milliseconds kLongestPause(100);
  const Clock::time_point started = Clock::now();
  const TimeLimit timeout = TimeLimit::timeout(patience);
  TimeLimit last_answer_stands = TimeLimit::timeout({});
  std::list<ShellCommand> tries;
  while (!process_.has_ended()) {
    tries.emplace_back(ShellCommand::Start{.text = ready_, .log_path = ready_log_path()},
                       surroundings_);
    std::vector<int> ends{process_.fd()};
    for (const ShellCommand& each : tries) ends.push_back(each.fd());
    wait_readable(ends,
                  TimeLimit::timeout(std::min<Clock::duration>(patience / 8, timeout.left())));
    for (auto each = tries.begin(); each != tries.end();) {
      if (!each->has_ended()) {
        (each++)->refuse_prompt();
        continue;
      }
      if (each->kill().succeeded()) return std::nullopt;
      each = tries.erase(each);
      last_answer_stands = TimeLimit::timeout(patience / 2);
    }
    process_.refuse_prompt();
    if (timeout.has_passed() || interrupted())
      return give_up(tries.empty() || !last_answer_stands.has_passed() ? nullptr : &tries.front());
    // A pause of an eighth of the time so far adds no more than that to a start.
    const Clock::duration pause =
        std::clamp<Clock::duration>((Clock::now() - started) / 8, kShortestPause, kLongestPause);
    wait_readable({process_.fd()}, Clock::now() + pause);
  }
  return ServerFailure{fmt::format("the server {} before it was ready", process_.kill().describe()),
                       last_lines_of(log_path(), surroundings_)};
}

// A try that was waiting for the server ends when the server does.
ServerFailure UserServer::give_up(const ShellCommand* hung_try) {
  constexpr std::chrono::seconds kTimeToNotice(1);
  const std::string said = last_lines_of(log_path(), surroundings_);
  ServerFailure failure{"the server was not ready in time",
                        said.empty() ? last_lines_of(ready_log_path(), surroundings_) : said, true};
  process_.kill();
  failure.is_of_ready_command =
      hung_try != nullptr && !wait_readable({hung_try->fd()}, TimeLimit::timeout(kTimeToNotice));
  return failure;
}

void ServerFailure::refuse_if_of_ready_command() const {
  if (!is_of_ready_command) return;
  fail(
      Error::Kind::unjudged,
      "--ready does not end, even once the server is gone, so the server cannot be judged. Make it "
      "ask once and end, or give it a limit, as in `timeout 2 COMMAND`");
}

std::optional<ServerFailure> UserServer::death(std::string_view when) {
  if (!process_.has_ended() || process_.kill().succeeded()) return std::nullopt;
  return ServerFailure{fmt::format("the server {} {}", process_.kill().describe(), when),
                       last_lines_of(log_path(), surroundings_)};
}

}  // namespace recount::torture
