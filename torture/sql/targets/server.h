#pragma once

#include <sys/types.h>

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/os/process.h"
#include "faults/listen/early_waker.h"
#include "torture/sql/targets/settings.h"

// What the adapters for real servers share.
namespace recount::torture {

struct SystemUser {
  uid_t user;
  gid_t group;
};

struct ServerOptions {
  std::optional<SystemUser> account;
  bool is_hurried = false;  // it lives only for a moment, so its start is what counts
  std::string name = "the server";
};

// A private server that this process has started. It and its children end with this object.
class ServerProcess {
 public:
  ServerProcess(const std::vector<std::string>& command, std::string log_path,
                const ServerOptions& options = {});
  ServerProcess(const ServerProcess&) = delete;
  ServerProcess& operator=(const ServerProcess&) = delete;
  ~ServerProcess() { kill(); }

  // Asks `answers` until it says yes. Throws, with the server's own words, if the server ends
  // first.
  void await_start(const std::function<bool()>& answers);
  void await_end();  // throws unless it ends well
  void stop(int signal);
  void stop_all(int signal);      // for a command whose shell may not pass it on, or end well
  void kill();                    // returns when all of its processes are dead
  std::string complaint() const;  // the line of its log that best says why it has ended

 private:
  [[noreturn]] void fail_with_log(const Exit& exit) const;
  Exit reap();
  void end_with(const std::vector<pid_t>& below, int signal);  // and waits for them all

  const std::string name_;
  const std::string log_path_;
  pid_t pid_;
  Descriptor watch_;
  std::optional<faults::EarlyWaker> waker_;
};

// Runs one of a server's tools to its end, in the folder of its log. Throws if it fails.
void run_tool(const std::vector<std::string>& command, const std::string& log_path,
              std::optional<SystemUser> account = {});

// The first that exists. Bare names are looked for in $PATH.
std::optional<std::string> find_program(const std::vector<std::string>& candidates);

// --server if it was given, else one of the candidates. Throws, saying what to install, if there is
// none.
std::string find_server(const Settings& settings, const std::vector<std::string>& candidates,
                        std::string_view advice);

struct Version {
  std::string line;    // the first that it prints
  std::string number;  // empty if it has none
  std::vector<uint64_t> parts;

  static Version of(const std::vector<std::string>& command);  // which prints it
};

void refuse_downgrade(const Version& from, const Version& to);

// Whether a server's log shows that it has died of a bad address or instruction. InnoDB and
// PostgreSQL abort on purpose once they have reported damage, and that is no fault.
bool has_faulted(std::string_view log);

// An empty directory beside `data`, for the socket, the log and the configuration.
std::string make_run_directory(const std::string& data);
std::string read_server_log(const std::string& data);  // from there; empty if there is none

// The user's PG*, MYSQL_*, MARIADB_* and LIBMYSQL_* variables are meant for the user's own servers.
// Client libraries, servers and their tools all read them, so a private server must see none.

// For a process that is forked to run a private server and its clients. Returns what it removed.
std::map<std::string, std::string> remove_server_variables();

// For any other process, which may yet run a command of the user's: they are back afterwards.
class WithoutServerVariables {
 public:
  WithoutServerVariables() = default;
  WithoutServerVariables(const WithoutServerVariables&) = delete;
  WithoutServerVariables& operator=(const WithoutServerVariables&) = delete;
  ~WithoutServerVariables();

 private:
  const std::map<std::string, std::string> removed_ = remove_server_variables();
};

}  // namespace recount::torture
