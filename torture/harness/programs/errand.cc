#include "torture/harness/programs/errand.h"

#include <sys/prctl.h>

#include <csignal>

#include "base/error.h"
#include "torture/harness/programs/isolation.h"

namespace recount::torture {
namespace {

ErrandReport report_on(const std::function<ErrandReport()>& work) {
  try {
    return work();
  } catch (const Interrupted&) {
    return {};
  } catch (const Error& error) {
    return {.obstacle = error.what()};
  }
}

void serve_errands(const Checks& checks, const std::string& copy,
                   const std::optional<Shield>& shield, Channel& channel) {
  // The death of its parent then interrupts an errand, and does not cut the clean-up short.
  catch_interrupts();
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
  while (const std::optional<std::string> order = channel.receive_patiently()) {
    const auto errand = decode<Errand>(*order);
    const SharedMemoryRemover remover;
    ErrandReport report = report_on([&] {
      if (!checks.isolates) return run_errand(checks, errand);
      return decode<ErrandReport>(run_isolated(copy, errand.surroundings.data,
                                               [&] { return encode(run_errand(checks, errand)); }));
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

ErrandReport run_errand(const Checks& checks, const Errand& errand) {
  const Surroundings& around = errand.surroundings;
  const std::chrono::milliseconds patience(errand.patience_ms);
  adopt_orphans();
  ErrandReport report;
  std::optional<UserServer> server;
  if (!checks.serve.empty())
    report.server_failure = server.emplace(checks, around).await_ready(patience);
  if (report.server_failure || errand.command.empty()) return report;

  ShellCommand::Start start{errand.command, around.data, around.path("said")};
  if (errand.wants_answer) start.output_path = around.path("answer");
  report.exit = ShellCommand(start, around).wait(TimeLimit::timeout(patience));
  if (server) report.server_failure = server->death("after it was ready");
  if (report.exit.succeeded() && !errand.wants_answer) return report;
  report.said = last_lines_of(start.log_path, around);
  if (!errand.wants_answer) return report;
  const std::string printed = last_lines_of(*start.output_path, around);
  report.answer = printed.substr(printed.rfind('\n') + 1);
  if (report.said.empty()) report.said = printed;
  return report;
}

ErrandRunner::ErrandRunner(const Checks& checks, const std::string& copy, const RealDirectory& real,
                           bool wants_watch)
    : process_([&](Channel& channel) {
        std::optional<Shield> shield;
        if (real.precautions().is_shielded) shield.emplace(real);
        if (!wants_watch ||
            faults::CallListener::submit_to_parent(faults::Filter::Purpose::watching, channel))
          serve_errands(checks, copy, shield, channel);
      }) {
  if (!wants_watch) return;
  if (auto listener = faults::CallListener::of(process_.pid(), process_.channel()))
    watch_.emplace(std::move(*listener));
}

ErrandReport ErrandRunner::run(const Errand& errand) {
  process_.channel().send(encode(errand));
  if (watch_) watch_->attend_until_readable(process_.channel().fd());
  const std::optional<std::string> answer = process_.channel().receive_patiently();
  if (interrupted()) throw Interrupted();
  if (!answer)
    fail(Error::Kind::unjudged, "the process that runs checks {}", process_.wait().describe());
  auto report = decode<ErrandReport>(*answer);
  if (report.obstacle) throw Error(Error::Kind::unjudged, *report.obstacle);
  return report;
}

}  // namespace recount::torture
