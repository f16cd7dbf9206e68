// A check is one look at a crash state: it starts the user's server if there is one, and runs one
// of the user's commands.
//
// Nothing that a check starts may outlive it, even if recount is killed. So checks are run by a
// process of their own, which adopts what they leave behind, and ends it all before it answers.

#pragma once

#include "faults/listen/write_watch.h"
#include "torture/programs/real_directory.h"
#include "torture/programs/user_server.h"

namespace recount::torture {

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
  std::string answer;  // the last line of its standard output
  std::optional<std::string> obstacle;
  bool has_read_real_directory = false;  // it, or an earlier check

  RECOUNT_FIELDS(server_failure, exit, said, answer, obstacle, has_read_real_directory)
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
