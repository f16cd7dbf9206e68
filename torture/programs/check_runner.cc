#include "torture/programs/check_runner.h"

#include <sys/prctl.h>

#include <fcntl.h>
#include <algorithm>
#include <csignal>
#include <list>

#include "base/error.h"
#include "base/text.h"
#include "torture/programs/namespaces.h"

namespace recount::torture {
namespace {

CheckReport report_on(const std::function<CheckReport()>& work) {
  try {
    return work();
  } catch (const Interrupted&) {
    return {};
  } catch (const Error& error) {
    return {.obstacle = error.what()};
  }
}

void serve_requests(const Checks& checks, const std::string& copy,
                    const std::optional<Shield>& shield, Channel& channel) {
  // The death of its parent then interrupts a check, and does not cut the clean-up short.
  catch_interrupts();
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
  while (const std::optional<std::string> order = channel.receive_patiently()) {
    const auto request = decode<CheckRequest>(*order);
    const SharedMemoryRemover remover;
    CheckReport report = report_on([&] {
      if (!checks.isolates) return run_check(checks, request);
      return decode<CheckReport>(run_isolated(copy, request.surroundings.data,
                                              [&] { return encode(run_check(checks, request)); }));
    });
    end_all_children(remover);
    channel.send(encode(report_on([&] {
      if (shield) shield->inspect();
      report.has_read_real_directory = shield && shield->has_seen_a_read();
      return report;
    })));
  }
}

}  // namespace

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
                       said(), false, false, process_.kill()};
}

// A try that was waiting for the server ends when the server does.
ServerFailure UserServer::give_up(const ShellCommand* hung_try) {
  constexpr std::chrono::seconds kTimeToNotice(1);
  const std::string log = said();
  ServerFailure failure{"the server was not ready in time",
                        trim(log).empty() ? said_in(ready_log_path(), surroundings_) : log, true};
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
  return ServerFailure{fmt::format("the server {} {}", process_.kill().describe(), when), said(),
                       false, false, process_.kill()};
}

CheckReport run_check(const Checks& checks, const CheckRequest& request) {
  const Surroundings& around = request.surroundings;
  const std::chrono::milliseconds patience(request.patience_ms);
  adopt_orphans();
  CheckReport report;
  std::optional<UserServer> server;
  if (!checks.serve.empty())
    report.server_failure = server.emplace(checks, around).await_ready(patience);
  if (report.server_failure || request.command.empty()) return report;

  ShellCommand::Start start{request.command, around.data, around.path("said")};
  if (request.wants_answer) start.output_path = around.path("answer");
  if (checks.attached_to) {
    write_file(start.log_path, "");
    const File answer(around.path("answer"), O_WRONLY | O_CREAT | O_TRUNC);
    report.exit =
        run_attached(start.text, around, request.wants_answer ? answer.fd() : *checks.attached_to);
  } else {
    report.exit = ShellCommand(start, around).wait(TimeLimit::timeout(patience));
  }
  if (server) report.server_failure = server->death("after it was ready");
  report.said = said_in(start.log_path, around);
  if (server) report.server_said = server->said();
  if (!request.wants_answer) return report;
  const std::string printed = said_in(*start.output_path, around);
  report.answer = split(trim(printed), '\n').back();
  if (trim(report.said).empty()) report.said = printed;
  return report;
}

CheckRunner::CheckRunner(const Checks& checks, const std::string& copy, const RealDirectory& real,
                         bool wants_watch)
    : process_([&](Channel& channel) {
        std::optional<Shield> shield;
        if (real.precautions().is_shielded) shield.emplace(real);
        if (!wants_watch ||
            faults::CallListener::submit_to_parent(faults::Filter::Purpose::watching, channel))
          serve_requests(checks, copy, shield, channel);
      }) {
  if (!wants_watch) return;
  if (auto listener = faults::CallListener::of(process_.pid(), process_.channel()))
    watch_.emplace(std::move(*listener));
}

CheckReport CheckRunner::run(const CheckRequest& request) {
  process_.channel().send(encode(request));
  if (watch_) watch_->attend_until_readable(process_.channel().fd());
  const std::optional<std::string> answer = process_.channel().receive_patiently();
  if (interrupted()) throw Interrupted();
  if (!answer)
    fail(Error::Kind::unjudged, "the process that runs checks {}", process_.wait().describe());
  auto report = decode<CheckReport>(*answer);
  if (report.obstacle) throw Error(Error::Kind::unjudged, *report.obstacle);
  return report;
}

}  // namespace recount::torture
