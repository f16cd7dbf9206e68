#pragma once

#include <sys/types.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

struct Dwfl;

namespace recount::faults {

// Reads the stacks of threads that are stopped under this thread's ptrace, with libdw.
class Stacks {
 public:
  // Innermost first: "save (store.c:41)", or "gzip+0x4f2a" with no symbols. Empty if it cannot.
  std::vector<std::string> of(pid_t tid);
  void forget(pid_t tid) { threads_.erase(tid); }  // it has ended, or become another program

 private:
  std::map<pid_t, std::shared_ptr<Dwfl>> threads_;
};

}  // namespace recount::faults
