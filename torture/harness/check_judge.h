#pragma once

#include <atomic>
#include <chrono>
#include <string>

#include "base/process.h"
#include "base/shared_memory.h"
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
  // What a check starts would outlive a recount that is killed. So a guard waits for that, and then
  // kills the process group that it finds here.
  const SharedMemory memory_{sizeof(std::atomic<pid_t>)};
  std::atomic<pid_t>& group_ = *new (memory_.data()) std::atomic<pid_t>(0);
  Child guard_;
  Deadline deadline_;
};

}  // namespace recount::torture
