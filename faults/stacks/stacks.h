// Reads the stacks of threads that are stopped under this thread's ptrace, with libdw.
//
// Unwinding costs many times what a system call does, and a program makes most of its calls from a
// few places. So a stack is kept with the words of memory that held its return addresses. A thread
// that stops at the same instruction and depth, with those words unchanged, has the same stack.

#pragma once

#include <list>
#include <map>
#include <memory>
#include <vector>

#include "faults/disk/operation.h"
#include "faults/tracee/tracee.h"

struct Dwfl;

namespace recount::faults {

class Symbols;

class Stacks {
 public:
  Stacks();
  ~Stacks();

  StackPtr of(const Tracee& tracee, const Tracee::Pointers& pointers);  // null if it cannot be read
  void note_new_code(pid_t process);
  void forget(pid_t process);  // it has ended, or become another program

 private:
  struct Known {
    std::vector<std::pair<size_t, uint64_t>> words;  // by their index above the stack pointer
    StackPtr stack;

    bool is_that_of(const Tracee& tracee, uint64_t stack_pointer) const;
  };

  struct Session {
    pid_t process;
    std::shared_ptr<Dwfl> dwfl;
    bool knows_libraries = false;
    std::map<Tracee::Pointers, std::list<Known>> known;
  };

  Session* session_of(const Tracee& tracee);
  StackPtr stack_at(Session& session, const std::vector<uint64_t>& addresses);

  // Each holds a descriptor for every library, so only those used last are kept.
  static constexpr size_t kMaxSessions = 8;
  std::list<Session> sessions_;
  std::unique_ptr<Symbols> symbols_;
  std::map<uint64_t, StackPtr> stacks_;  // by a hash of their binaries and offsets
};

}  // namespace recount::faults
