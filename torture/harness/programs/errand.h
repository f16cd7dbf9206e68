// An errand is one look at a crash state: it starts the user's server if there is one, and runs one
// of the user's commands.
//
// Nothing that an errand starts may outlive it, even if recount is killed. So errands are run by a
// process of their own, which adopts what they leave behind, and ends it all before it answers.

#pragma once

#include "faults/record/write_watch.h"
#include "torture/harness/programs/real_directory.h"
#include "torture/harness/programs/user_server.h"

namespace recount::torture {

struct Errand {
  std::string command;  // empty: the server only has to become ready
  bool wants_answer = false;
  uint64_t patience_ms = 0;  // for the server, and again for the command
  Surroundings surroundings;

  RECOUNT_FIELDS(command, wants_answer, patience_ms, surroundings)
};

struct ErrandReport {
  std::optional<ServerFailure> server_failure;
  Exit exit;
  std::string said;
  std::string answer;  // the last line of its standard output
  std::optional<std::string> obstacle;
  bool has_read_real_directory = false;  // it, or an earlier errand

  RECOUNT_FIELDS(server_failure, exit, said, answer, obstacle, has_read_real_directory)
};

// In this very process.
ErrandReport run_errand(const Checks& checks, const Errand& errand);

class ErrandRunner {
 public:
  // With --isolate, errands see the directory `copy` at the place that they name.
  ErrandRunner(const Checks& checks, const std::string& copy, const RealDirectory& real,
               bool wants_watch);

  ErrandReport run(const Errand& errand);

  // One that wants a watch and has none is of no use.
  bool is_watched() const { return watch_.has_value(); }
  std::optional<WritesByFile> take_writes() { return watch_->take(); }

 private:
  Child process_;
  std::optional<faults::WriteWatch> watch_;
};

}  // namespace recount::torture
