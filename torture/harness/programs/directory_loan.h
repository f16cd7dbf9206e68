// Lends the user's directory to second runs of their program, which finds it by its real path.
//
// 1. One run has it at a time, whichever job makes it.
// 2. After each run, the directory is as the first run left it. A process of its own sees to that,
//    and does so even if recount is killed.
// 3. A file that no run changes is never touched, and nor are sockets, pipes and recount's own.

#pragma once

#include <functional>

#include "base/scratch.h"
#include "base/tree.h"

namespace recount::torture {

class DirectoryLoan {
 public:
  // Before the first run. `results` is where recount keeps its own.
  DirectoryLoan(const std::string& directory, const std::string& results);

  void note_end_of_first_run() { end_ = read(start_); }

  // Calls `run` with the directory as it was before the first run.
  void lend(const std::function<void()>& run) const;

 private:
  bool is_ours(const std::string& path) const;
  Tree read(const Tree& like) const;
  void change_to(const Tree& wanted) const;

  const Scratch scratch_;
  const std::string root_;
  const std::string results_;
  const Tree start_;
  Tree end_;
};

}  // namespace recount::torture
