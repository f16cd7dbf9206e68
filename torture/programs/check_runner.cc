#include "torture/programs/check_runner.h"

#include <sys/prctl.h>

#include <csignal>

#include "base/error.h"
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
  report.exit = ShellCommand(start, around).wait(TimeLimit::timeout(patience));
  if (server) report.server_failure = server->death("after it was ready");
  if (report.exit.succeeded() && !request.wants_answer) return report;
  report.said = last_lines_of(start.log_path, around);
  if (!request.wants_answer) return report;
  const std::string printed = last_lines_of(*start.output_path, around);
  report.answer = printed.substr(printed.rfind('\n') + 1);
  if (report.said.empty()) report.said = printed;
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
