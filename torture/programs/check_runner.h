// A check is one look at a crash state: it starts the user's server if there is one, and runs one
// of the user's commands.
//
// Nothing that a check starts may outlive it, even if recount is killed. So checks are run by a
// process of their own, which adopts what they leave behind, and ends it all before it answers.

#pragma once

#include "faults/listen/write_watch.h"
#include "torture/programs/program_settings.h"
#include "torture/programs/real_directory.h"
#include "torture/programs/shell_command.h"

namespace recount::torture {

// How a server has let its clients down.
struct ServerFailure {
  std::string what;  // "the server died of SIGABRT before it was ready"
  std::string said;
  bool has_hung = false;
  bool is_of_ready_command = false;  // that has hung, and not for the server's sake
  Exit exit;

  void refuse_if_of_ready_command() const;

  RECOUNT_FIELDS(what, said, has_hung, is_of_ready_command, exit)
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
  std::string said() const { return said_in(log_path(), surroundings_); }
  bool stop(const TimeLimit& limit) { return process_.terminate(limit); }

 private:
  std::string log_path() const { return surroundings_.path("server-log"); }
  std::string ready_log_path() const { return surroundings_.path("ready-log"); }
  ServerFailure give_up(const ShellCommand* hung_try);

  const std::string ready_;
  const Surroundings surroundings_;
  ShellCommand process_;
};

struct CheckRequest {
  std::string command;  // empty: the server only has to become ready
  bool wants_answer = false;
  uint64_t patience_ms = 0;  // for the server, and again for the command
  Surroundings surroundings;

  RECOUNT_FIELDS(command, wants_answer, patience_ms, surroundings)
};

struct CheckReport {
  std::optional<ServerFailure> server_failure;
  Exit exit;
  std::string said;
  std::string server_said;
  std::string answer;  // the last line of its standard output
  std::optional<std::string> obstacle;
  bool has_read_real_directory = false;  // it, or an earlier check

  RECOUNT_FIELDS(server_failure, exit, said, server_said, answer, obstacle, has_read_real_directory)
};

// In this very process.
CheckReport run_check(const Checks& checks, const CheckRequest& request);

class CheckRunner {
 public:
  // With --isolate, checks see the directory `copy` at the place that they name.
  CheckRunner(const Checks& checks, const std::string& copy, const RealDirectory& real,
              bool wants_watch);

  CheckReport run(const CheckRequest& request);

  // One that wants a watch and has none is of no use.
  bool is_watched() const { return watch_.has_value(); }
  std::optional<WritesByFile> take_writes() { return watch_->take(); }

 private:
  Child process_;
  std::optional<faults::WriteWatch> watch_;
};

}  // namespace recount::torture
