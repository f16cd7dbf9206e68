#include "torture/sql/targets/server.h"

#include <grp.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>

#include "base/error.h"
#include "base/logs.h"
#include "base/text.h"

namespace recount::torture {
namespace {

void become(const SystemUser& account) {
  if (::setgroups(0, nullptr) != 0 || ::setgid(account.group) != 0 || ::setuid(account.user) != 0) {
    fail_io("become", "an unprivileged user");
  }
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);  // changing the user has cleared it
}

// Parents come before their children.
std::vector<pid_t> descendants_of(pid_t top, bool stops_them) {
  std::vector<pid_t> all = children_of(top);
  for (size_t i = 0; i < all.size(); ++i) {
    if (stops_them) ::kill(all[i], SIGSTOP);
    for (const pid_t child : children_of(all[i])) all.push_back(child);
  }
  return all;
}

}  // namespace

ServerProcess::ServerProcess(const std::vector<std::string>& command, std::string log_path,
                             const ServerOptions& options)
    : name_(options.name), log_path_(std::move(log_path)) {
  // So that the children of a killed server come here to be reaped.
  ::prctl(PR_SET_CHILD_SUBREAPER, 1);
  auto ends = Channel::make_pair();
  const auto become_server = [&] {
    const File log(log_path_, O_WRONLY | O_CREAT | O_TRUNC);
    ::dup2(File("/dev/null", O_RDONLY).fd(), STDIN_FILENO);
    ::dup2(log.fd(), STDOUT_FILENO);
    ::dup2(log.fd(), STDERR_FILENO);
    if (::chdir(parent_path(log_path_).c_str()) != 0) fail_io("enter", parent_path(log_path_));
    if (options.is_hurried) {
      // Much of a start goes into page faults, and huge pages need fewer.
      ::setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1", 0);
      if (!faults::CallListener::submit_to_parent(faults::Filter::Purpose::waking, ends.second))
        fail(Error::Kind::unjudged, "cannot listen to the server's sleeps");
    }
    if (options.account) become(*options.account);
    exec_program(command);
  };
  pid_ = fork_process(become_server, ends.second.fd());
  ends.second.close();
  watch_ = watch_process(pid_);
  if (!options.is_hurried) return;
  if (auto listener = faults::CallListener::of(pid_, ends.first))
    waker_.emplace(std::move(*listener));
}

void ServerProcess::await_start(const std::function<bool()>& answers) {
  // A server tells nobody when it is ready, so it has to be asked. Whoever runs this has a timeout.
  while (!answers()) {
    if (wait_readable({watch_.get()}, Clock::now() + std::chrono::milliseconds(2)))
      fail_with_log(reap());
    if (interrupted()) fail(Error::Kind::unjudged, "interrupted");
  }
}

void ServerProcess::await_end() {
  if (const Exit exit = reap(); !exit.succeeded()) fail_with_log(exit);
}

void ServerProcess::stop(int signal) {
  ::kill(pid_, signal);
  await_end();
}

void ServerProcess::stop_all(int signal) { end_with(descendants_of(pid_, false), signal); }

void ServerProcess::end_with(const std::vector<pid_t>& below, int signal) {
  for (const pid_t each : below) ::kill(each, signal);
  ::kill(pid_, signal);
  reap();
  for (const pid_t each : below) TEMP_FAILURE_RETRY(::waitpid(each, nullptr, 0));
}

// Stopped first, it can neither start children nor reap them, so their ids stay theirs.
void ServerProcess::kill() {
  if (pid_ == 0) return;
  ::kill(pid_, SIGSTOP);
  siginfo_t stopped{};
  TEMP_FAILURE_RETRY(
      ::waitid(P_PID, static_cast<id_t>(pid_), &stopped, WSTOPPED | WEXITED | WNOWAIT));
  end_with(descendants_of(pid_, true), SIGKILL);
}

Exit ServerProcess::reap() {
  int status = 0;
  TEMP_FAILURE_RETRY(::waitpid(pid_, &status, 0));
  pid_ = 0;
  return Exit::from_wait_status(status);
}

std::string ServerProcess::complaint() const {
  const std::vector<std::string> lines = split(trim(read_file(log_path_)), '\n');
  // The first complaint of the gravest kind is the cause. Before its label are a time and an id.
  for (const char* label : {"[FATAL]", "Assertion failure", "PANIC:", "got signal",
                            "terminated by signal", "[ERROR]", "FATAL:"}) {
    for (const std::string& line : lines) {
      const size_t at = line.find(label);
      const bool only_early = line.find("the database system is") != std::string::npos;
      if (at != std::string::npos && !only_early) return line.substr(at);
    }
  }
  // A tool such as initdb gives its reason first, and advice last.
  std::vector<std::string> telling = telling_lines_of(join(lines, "\n"));
  if (std::count(telling.begin(), telling.end(), lines.back()) == 0)
    telling.push_back(lines.back());
  return join(telling, " | ");
}

void ServerProcess::fail_with_log(const Exit& exit) const {
  fail(Error::Kind::io, "{} {}: {}", name_, exit.describe(), complaint());
}

void run_tool(const std::vector<std::string>& command, const std::string& log_path,
              std::optional<SystemUser> account) {
  ServerProcess(command, log_path,
                {.account = account, .name = std::string(last_part(command.front()))})
      .await_end();
}

std::optional<std::string> find_program(const std::vector<std::string>& candidates) {
  const char* path = std::getenv("PATH");
  for (const std::string& name : candidates) {
    const bool is_bare = name.find('/') == std::string::npos;
    for (const std::string& directory : split(is_bare && path != nullptr ? path : "", ':')) {
      const std::string binary = join_path(directory, name);
      if (::access(binary.c_str(), X_OK) == 0 && !is_directory(binary))
        return absolute_path(binary);
    }
  }
  return std::nullopt;
}

std::string find_server(const Settings& settings, const std::vector<std::string>& candidates,
                        std::string_view advice) {
  if (const auto found =
          find_program(settings.server.empty() ? candidates : std::vector{settings.server}))
    return *found;
  if (!settings.server.empty())
    fail(Error::Kind::unjudged, "--server: there is no program {}; {}", settings.server, advice);
  fail(Error::Kind::unjudged, "no {} server was found: name one with --server, or {}",
       settings.target, advice);
}

Version Version::of(const std::vector<std::string>& command) {
  const std::string& binary = command.front();
  Child child([&](Channel& channel) {
    ::dup2(channel.fd(), STDOUT_FILENO);
    ::dup2(channel.fd(), STDERR_FILENO);
    exec_program(command);
  });
  std::string text(1024, '\0');
  const bool spoke =
      wait_readable({child.channel().fd()}, TimeLimit::timeout(std::chrono::seconds(30)))
          .has_value();
  if (!spoke && interrupted()) throw Interrupted();
  text.resize(static_cast<size_t>(
      std::max<ssize_t>(spoke ? ::read(child.channel().fd(), text.data(), text.size()) : 0, 0)));
  Version version{
      .line = split(text.substr(text.starts_with(binary) ? binary.size() : 0), '\n').front()};
  for (const std::string& word : split(version.line, ' ')) {
    version.number = word.substr(0, word.find_first_not_of(".0123456789"));
    if (version.number.find('.') == std::string::npos) continue;
    for (const std::string& part : split(version.number, '.'))
      version.parts.push_back(parse_unsigned(part).value_or(0));
    return version;
  }
  return {version.line};
}

void refuse_downgrade(const Version& from, const Version& to) {
  if (to.parts < from.parts)
    fail(Error::Kind::input, "--next-server is version {}, which is older than the server's {}",
         to.number, from.number);
}

bool has_faulted(std::string_view log) {
  for (const int signal : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) {
    for (const char* form : {"got signal {} ", "terminated by signal {}:"}) {
      if (log.find(fmt::format(fmt::runtime(form), signal)) != std::string_view::npos) return true;
    }
  }
  return false;
}

std::string make_run_directory(const std::string& data) {
  constexpr size_t kMaxSocketDirectory = 88;
  std::string run = data + ".run";
  if (run.size() > kMaxSocketDirectory) {
    fail(Error::Kind::unjudged,
         "{} is too long a path for a Unix socket; set TMPDIR to a shorter one", run);
  }
  remove_tree(run);
  make_directories(run);
  return run;
}

std::string read_server_log(const std::string& data) {
  const std::string log = data + ".run/log";
  return exists(log) ? read_log(log) : "";
}

std::map<std::string, std::string> remove_server_variables() {
  std::map<std::string, std::string> found;
  for (char** each = environ; *each != nullptr; ++each) {
    const std::string_view entry = *each;
    const size_t equals = entry.find('=');
    for (const char* prefix : {"PG", "MYSQL_", "MYSQLX_", "MARIADB_", "LIBMYSQL_"}) {
      if (entry.starts_with(prefix) && equals != std::string_view::npos)
        found.emplace(entry.substr(0, equals), entry.substr(equals + 1));
    }
  }
  for (const auto& variable : found) ::unsetenv(variable.first.c_str());
  return found;
}

WithoutServerVariables::~WithoutServerVariables() {
  for (const auto& [name, value] : removed_) ::setenv(name.c_str(), value.c_str(), 1);
}

}  // namespace recount::torture
