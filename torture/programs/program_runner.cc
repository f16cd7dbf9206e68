#include "torture/programs/program_runner.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <string>
#include <thread>

#include "base/error.h"
#include "base/file.h"
#include "base/logs.h"
#include "base/os/waiting.h"
#include "base/text.h"
#include "torture/programs/check_runner.h"

namespace recount::torture {
namespace {

// A raw pseudo-terminal that takes whatever is written to it. The recorder sees that in the calls.
class Terminal {
 public:
  Terminal();

  const std::string& path() const { return path_; }

 private:
  File master_;
  std::string path_;
  File slave_;  // held, so that the terminal outlives those who write to it
  std::jthread drain_;
};

// Lets other process groups use the user's own terminal, for as long as this lives.
class TerminalLoan {
 public:
  TerminalLoan() = default;
  TerminalLoan(const TerminalLoan&) = delete;
  TerminalLoan& operator=(const TerminalLoan&) = delete;
  ~TerminalLoan();

  bool lend_to(pid_t group);  // false if it is not this process's to lend

 private:
  Descriptor terminal_;  // open once it is lent
};

std::string unlock(const File& master) {
  std::array<char, 64> name{};
  if (::unlockpt(master.fd()) != 0 || ::ptsname_r(master.fd(), name.data(), name.size()) != 0)
    fail_io("unlock", "a pseudo-terminal");
  return name.data();
}

void drain(const std::stop_token& stop, int fd) {
  constexpr int kBetweenLooksMs = 20;
  std::array<char, 4096> bytes{};
  while (!stop.stop_requested()) {
    pollfd readable{fd, POLLIN, 0};
    if (::poll(&readable, 1, kBetweenLooksMs) > 0 && ::read(fd, bytes.data(), bytes.size()) == 0)
      return;
  }
}

// From the background, this would stop the caller unless the signal for that is blocked.
bool bring_forward(const Descriptor& terminal, pid_t group) {
  sigset_t blocked{};
  sigset_t before{};
  ::sigaddset(&blocked, SIGTTOU);
  ::pthread_sigmask(SIG_BLOCK, &blocked, &before);
  const bool is_done = ::tcsetpgrp(terminal.get(), group) == 0;
  ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return is_done;
}

Terminal::Terminal()
    : master_("/dev/ptmx", O_RDWR | O_NOCTTY),
      path_(unlock(master_)),
      slave_(path_, O_RDWR | O_NOCTTY),
      drain_(drain, master_.fd()) {
  termios modes{};
  ::tcgetattr(slave_.fd(), &modes);
  ::cfmakeraw(&modes);
  const winsize size{.ws_row = 24, .ws_col = 80};
  if (::tcsetattr(slave_.fd(), TCSANOW, &modes) != 0 ||
      ::ioctl(slave_.fd(), TIOCSWINSZ, &size) != 0)
    fail_io("set up", path_);
}

TerminalLoan::~TerminalLoan() {
  if (terminal_.get() >= 0) bring_forward(terminal_, ::getpgrp());
}

bool TerminalLoan::lend_to(pid_t group) {
  if (terminal_.get() < 0) {
    Descriptor terminal(::open("/dev/tty", O_RDWR | O_CLOEXEC));
    if (::tcgetpgrp(terminal.get()) != ::getpgrp()) return false;
    terminal_ = std::move(terminal);
  }
  return bring_forward(terminal_, group);
}

std::string with_what_it_said(const std::string& what, const std::string& said) {
  return said.empty() ? what : fmt::format("{}; it said: {}", what, on_one_line(excerpt_of(said)));
}

void redirect(int stream, const std::string& path, int flags) {
  ::dup2(File(path, flags | O_NOCTTY).fd(), stream);
}

void choose_input(bool is_second_run) {
  struct stat input {};
  if (is_second_run && ::fstat(STDIN_FILENO, &input) == 0 && S_ISREG(input.st_mode))
    return redirect(STDIN_FILENO, "/proc/self/fd/0", O_RDONLY);
  // One that reads until its input ends would wait for a user who has not been asked anything.
  if (is_second_run || ::isatty(STDIN_FILENO) == 1) redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
}

// A shell turns the death of its command into a status, or passes over it. So a death counts if the
// run has failed, or if it has cut short work on the directory. Any other may be a part of the
// program's plan, as an abort() often is.
void account_for_deaths(ProgramRecording& recording) {
  if (recording.deaths.empty()) return;
  const auto of_work = std::find_if(
      recording.deaths.begin(), recording.deaths.end(),
      [](const auto& each) { return each.has_used_the_root && each.signal != SIGABRT; });
  const bool has_lost_work = of_work != recording.deaths.end();
  const faults::Death& death = has_lost_work ? *of_work : recording.deaths.front();
  const Exit exit{.signal = death.signal};
  const bool has_failed = recording.ending != Ending::time_up && !recording.exit.succeeded();
  if (recording.exit.signal != death.signal)
    recording.remarks.push_back(fmt::format("its process {} {}", death.process, exit.describe()));
  if (has_failed || has_lost_work || recording.has_lost_server) recording.exit = exit;
}

// Whatever comes of the run, its user is to see what the program has complained of.
class ErrorEcho {
 public:
  explicit ErrorEcho(const std::string& path) : file_(path, O_RDONLY) {}
  ErrorEcho(const ErrorEcho&) = delete;
  ErrorEcho& operator=(const ErrorEcho&) = delete;
  ~ErrorEcho() { catch_up(); }

  void catch_up() {
    std::array<char, 4096> bytes{};
    for (ssize_t count = 0; (count = ::read(file_.fd(), bytes.data(), bytes.size())) > 0;)
      std::fwrite(bytes.data(), 1, count, stderr);
  }

 private:
  File file_;
};

}  // namespace

struct ProgramRunner::Served {
  std::optional<ServerFailure> failed_start;
  std::optional<Exit> client;
  std::vector<std::string> remarks;
  bool has_lost_server = false;

  RECOUNT_FIELDS(failed_start, client, remarks, has_lost_server)
};

void ProgramRunner::set_up(const std::string& data) {
  const Surroundings around = workplace_.around(data);
  const ShellCommand::Start start{.text = settings_.program.setup, .log_path = around.path("said")};
  const Activity activity("running --setup");
  const Exit exit = ShellCommand(start, around).wait(kNever);
  if (interrupted()) throw Interrupted();
  if (exit.succeeded()) return;
  throw Error(Error::Kind::unjudged,
              with_what_it_said("--setup " + exit.describe(), said_in(start.log_path, around)));
}

void ProgramRunner::become_program(const faults::RecordOptions& how,
                                   const Surroundings& around) const {
  redirect(STDOUT_FILENO, how.output_path, O_WRONLY | O_APPEND);
  redirect(STDERR_FILENO, how.error_output_path, O_WRONLY | O_APPEND);
  choose_input(how.injection.has_value());
  std::vector<std::string> variables = around.variables();
  for (std::string& variable : variables) ::putenv(variable.data());
  const Program& program = settings_.program;
  if (around.generation > 1 && !program.resume.empty())
    exec_program({"/bin/sh", "-c", program.resume});
  exec_program(program.command);
}

ProgramRunner::Served ProgramRunner::drive_server(const faults::RecordOptions& how,
                                                  const Surroundings& around) const {
  adopt_orphans();
  UserServer server(settings_.checks, around);
  Served served{server.await_ready(settings_.timeout)};
  if (served.failed_start) return served;
  Child client([&](Channel& /*unused*/) { become_program(how, around); });
  // This stands if the client never ends.
  if (wait_readable({watch_process(client.pid()).get(), server.fd()}, kNever) == 1U)
    write_file(around.path("report"), encode(Served{.has_lost_server = true}));
  served.client = client.wait();
  if (const std::optional<ServerFailure> death = server.death("while the program ran")) {
    served.remarks.push_back(death->what);
    served.has_lost_server = true;
    return served;
  }
  // This stands if the time of the whole run ends first.
  served.remarks.emplace_back("the server did not stop in time at SIGTERM, and was killed");
  write_file(around.path("report"), encode(served));
  if (server.stop(TimeLimit::timeout(settings_.timeout))) served.remarks.clear();
  return served;
}

ProgramRecording ProgramRunner::run(const faults::Disk& disk, const ProgramPast& past,
                                    faults::RecordOptions how) {
  Surroundings around = workplace_.around(how.root);
  around.generation = past.generation;
  write_file(around.earlier_output_path(), past.output);
  const std::string report_path = around.path("report");
  for (const std::string& path : {around.output_path(), around.error_output_path(), report_path})
    write_file(path, "");
  std::optional<Terminal> terminal;
  how.output_path =
      settings_.program.uses_terminal ? terminal.emplace().path() : around.output_path();
  how.error_output_path = around.error_output_path();
  how.takes_stacks = true;
  how.may_undo_writes = how.injection.has_value();
  std::optional<ErrorEcho> echo;
  TerminalLoan loan;
  if (!how.injection) {
    echo.emplace(how.error_output_path);
    how.lend_terminal = [&](pid_t group) {
      echo->catch_up();  // it may hold the question
      return loan.lend_to(group);
    };
  }

  faults::Trace trace = faults::record(disk, how, [&] {
    if (settings_.checks.serve.empty()) become_program(how, around);
    write_file(report_path, encode(drive_server(how, around)));
  });
  if (interrupted() && !how.injection) throw Interrupted();
  ProgramRecording recording =
      ProgramRecording::of(check_trace(disk, how, std::move(trace)), how.root);
  const std::string report = read_file(report_path);
  const Served served = report.empty() ? Served() : decode<Served>(report);
  if (const std::optional<ServerFailure>& failure = served.failed_start;
      failure && !how.injection) {
    failure->refuse_if_of_ready_command();
    fail(Error::Kind::unjudged, "with no crash at all, {}. --serve has to run it in the foreground",
         with_what_it_said(failure->what, failure->said));
  }
  if (served.client || served.failed_start) {
    recording.ending = Ending::as_planned;
    recording.exit = served.client.value_or(Exit());
  }
  recording.follow_on(past);
  recording.remarks = served.remarks;
  recording.has_lost_server = served.has_lost_server;
  account_for_deaths(recording);
  return recording;
}

}  // namespace recount::torture
