// The judge of programs: the user's check, run through `sh -c` in a copy of the crash state.
//
// Nothing that a check starts may outlive it. It leads a process group, which is killed when the
// check ends. If recount itself is killed, a guard process notices and kills that group.

#pragma once

#include <atomic>
#include <chrono>
#include <string>

#include "base/process.h"
#include "base/shared_memory.h"
#include "torture/harness/judge.h"

namespace recount::torture {

class CheckJudge final : public Judge {
 public:
  // `directory` is its own, for the copy and two files.
  CheckJudge(std::string command, std::chrono::milliseconds timeout, const std::string& directory);
  CheckJudge(const CheckJudge&) = delete;
  CheckJudge& operator=(const CheckJudge&) = delete;
  ~CheckJudge() override;

  Judgement judge(const Past& past, const CrashState& state) override;

 private:
  void start();
  Exit reap();

  std::string command_;
  const std::chrono::milliseconds timeout_;
  const std::string data_path_;
  const std::string output_path_;
  const std::string said_path_;
  std::vector<std::string> environment_;
  const SharedMemory memory_{sizeof(std::atomic<pid_t>)};
  std::atomic<pid_t>& group_ = *new (memory_.data()) std::atomic<pid_t>(0);  // the guard reads it
  Child guard_;
};

}  // namespace recount::torture
