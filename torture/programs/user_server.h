#pragma once

#include "torture/programs/program_settings.h"
#include "torture/programs/shell_command.h"

namespace recount::torture {

// How a server has let its clients down.
struct ServerFailure {
  std::string what;  // "the server died of SIGABRT before it was ready"
  std::string said;
  bool has_hung = false;
  bool is_of_ready_command = false;  // that has hung, and not for the server's sake

  void refuse_if_of_ready_command() const;

  RECOUNT_FIELDS(what, said, has_hung, is_of_ready_command)
};

// The server of --serve. It runs in the current directory, and is killed with this object.
class UserServer {
 public:
  UserServer(const Checks& checks, const Surroundings& surroundings);

  // Repeats --ready until it succeeds.
  std::optional<ServerFailure> await_ready(std::chrono::milliseconds patience);

  // Nothing if it is still running, or has ended well because a client asked it to.
  std::optional<ServerFailure> death(std::string_view when);

  int fd() const { return process_.fd(); }  // readable once it has ended
  bool stop(const TimeLimit& limit) { return process_.terminate(limit); }

 private:
  std::string log_path() const { return surroundings_.path("server-log"); }
  std::string ready_log_path() const { return surroundings_.path("ready-log"); }
  ServerFailure give_up(const ShellCommand* hung_try);

  const std::string ready_;
  const Surroundings surroundings_;
  ShellCommand process_;
};

}  // namespace recount::torture
