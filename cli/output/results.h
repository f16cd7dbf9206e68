#pragma once

#include "cli/options/shared_options.h"
#include "torture/report/junit.h"

namespace recount::cli {

enum Status : int { kHeld = 0, kViolation = 1, kBadInput = 2, kUnjudged = 3 };

// Puts a command's result where --json and --junit say.
class Results {
 public:
  // It writes the JUnit file of a run that did not finish, until there is a better one. A CI job
  // must not find the last run's file, or none.
  Results(OutputOptions options, const std::string& command);

  // For people: standard output, unless that is kept for JSON.
  void tell(const std::string& text) const;

  void save_junit(const std::vector<torture::TestCase>& cases, double seconds) const;

  // Prints the summary, and returns the status that its verdicts mean.
  Status conclude(const torture::Summary& summary, bool with_table) const;

 private:
  const OutputOptions options_;
  const std::string suite_;
};

// Throws, with the cause, unless the run has found a violation or judged all that it was to.
Status final_status(const torture::Summary& summary, Status status);

}  // namespace recount::cli
