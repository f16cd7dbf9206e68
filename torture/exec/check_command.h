#pragma once

#include <chrono>
#include <string>

#include "base/process.h"
#include "base/tree.h"
#include "torture/oracle/verdict.h"

namespace recount::torture {

// Runs the user's check through `sh -c` in copies of crash states, one at a time.
class CheckCommand {
 public:
  // `directory` is its own, for the copy and two files.
  CheckCommand(std::string command, std::chrono::milliseconds timeout,
               const std::string& directory);
  CheckCommand(const CheckCommand&) = delete;
  CheckCommand& operator=(const CheckCommand&) = delete;
  ~CheckCommand();

  // `output` is what the program had printed.
  void start(const Tree& files, std::string_view output);
  Verdict finish();
  Verdict run(const Tree& files, std::string_view output) {
    start(files, output);
    return finish();
  }

 private:
  Exit reap();

  std::string command_;
  const std::chrono::milliseconds timeout_;
  const std::string data_path_;
  const std::string output_path_;
  const std::string said_path_;
  std::vector<std::string> environment_;
  pid_t pid_ = 0;
  Deadline deadline_;
};

}  // namespace recount::torture
