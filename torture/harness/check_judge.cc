#include "torture/harness/check_judge.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "base/scratch.h"
#include "base/text.h"

namespace recount::torture {
namespace {

// With vfork, the size of this process and its trace adds nothing to the cost of a check.
pid_t spawn(char* const* argv, char* const* environment, const char* directory, int input,
            int output, std::atomic<pid_t>& group) {
  // NOLINTNEXTLINE(bugprone-unsafe-functions)
  const pid_t pid = ::vfork();
  if (pid != 0) return pid;
  ::setpgid(0, 0);
  group = ::getpid();
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  std::signal(SIGPIPE, SIG_DFL);
  std::signal(SIGXFSZ, SIG_DFL);
  ::dup2(input, STDIN_FILENO);
  ::dup2(output, STDOUT_FILENO);
  ::dup2(output, STDERR_FILENO);
  if (::chdir(directory) == 0) ::execve("/bin/sh", argv, environment);
  ::_exit(127);
}

}  // namespace

CheckJudge::CheckJudge(std::string command, std::chrono::milliseconds timeout,
                       const std::string& directory)
    : command_(std::move(command)),
      timeout_(timeout),
      data_path_(join_path(directory, "data")),
      output_path_(join_path(directory, "output")),
      said_path_(join_path(directory, "said")),
      environment_{"RECOUNT_OUTPUT=" + output_path_},
      guard_([this](Channel& channel) {
        ::prctl(PR_SET_PDEATHSIG, 0);
        channel.send("");
        channel.receive_patiently();
        if (const pid_t group = group_; group != 0) ::kill(-group, SIGKILL);
      }) {
  guard_.channel().receive_patiently();
  make_directories(data_path_);
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!std::string_view(*entry).starts_with("RECOUNT_OUTPUT=")) environment_.emplace_back(*entry);
  }
}

CheckJudge::~CheckJudge() {
  if (group_ != 0) reap();
}

Judgement CheckJudge::judge(const Past& past, const CrashState& state) {
  write_tree(state.files, data_path_);
  write_file(output_path_, past.output);
  start();
  const bool ended =
      wait_readable({watch_process(group_).get()}, Clock::now() + timeout_).has_value();
  Exit exit = reap();
  if (interrupted()) throw Interrupted();
  exit.timed_out = !ended;
  if (ended && exit.succeeded()) return {};
  const std::string said =
      without_path(split(trim(read_file(said_path_)), '\n').front(), data_path_);
  return {.verdict =
              Verdict::violation("check", "", "the check " + exit.describe(),
                                 said.empty() ? "" : "it said: " + printable(abridged(said, 200))),
          .has_hung = !ended};
}

void CheckJudge::start() {
  std::string shell = "sh";
  std::string flag = "-c";
  const std::array<char*, 4> argv{shell.data(), flag.data(), command_.data(), nullptr};
  std::vector<char*> environment;
  environment.reserve(environment_.size() + 1);
  for (std::string& entry : environment_) environment.push_back(entry.data());
  environment.push_back(nullptr);
  const pid_t pid =
      spawn(argv.data(), environment.data(), data_path_.c_str(), File("/dev/null", O_RDONLY).fd(),
            File(said_path_, O_WRONLY | O_CREAT | O_TRUNC).fd(), group_);
  if (pid < 0) fail_io("start", "the check");
}

// Whatever the check has left running goes too.
Exit CheckJudge::reap() {
  ::kill(-group_, SIGKILL);
  const pid_t leader = group_.exchange(0);
  int status = 0;
  TEMP_FAILURE_RETRY(::waitpid(leader, &status, 0));
  return Exit::from_wait_status(status);
}

}  // namespace recount::torture
