#pragma once

#include <string>
#include <thread>

#include "base/file.h"

namespace recount::torture {

// A raw pseudo-terminal that takes whatever is written to it. The recorder sees that in the calls.
class Terminal {
 public:
  Terminal();

  const std::string& path() const { return path_; }

 private:
  File master_;
  std::string path_;
  File slave_;  // held, so that the terminal outlives those who write to it
  std::jthread drain_;
};

// Lets other process groups use the user's own terminal, for as long as this lives.
class TerminalLoan {
 public:
  TerminalLoan() = default;
  TerminalLoan(const TerminalLoan&) = delete;
  TerminalLoan& operator=(const TerminalLoan&) = delete;
  ~TerminalLoan();

  bool lend_to(pid_t group);  // false if it is not this process's to lend

 private:
  Descriptor terminal_;  // open once it is lent
};

}  // namespace recount::torture
