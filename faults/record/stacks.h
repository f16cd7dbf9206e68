#pragma once

#include <list>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "faults/record/tracee.h"

struct Dwfl;

namespace recount::faults {

// Reads the stacks of threads that are stopped under this thread's ptrace, with libdw.
class Stacks {
 public:
  // Innermost first: "save (store.c:41)", or "gzip+0x4f2a" with no symbols. Empty if it cannot.
  std::vector<std::string> of(const Tracee& tracee);
  void note_new_code(pid_t process);
  void forget(pid_t process);  // it has ended, or become another program

 private:
  struct Session {
    pid_t process;
    std::shared_ptr<Dwfl> dwfl;
    bool knows_libraries = false;
    std::map<uint64_t, std::string> frames;  // by address
  };

  // Each holds a descriptor for every library, so only those used last are kept.
  static constexpr size_t kMaxSessions = 8;
  std::list<Session> sessions_;
};

}  // namespace recount::faults
