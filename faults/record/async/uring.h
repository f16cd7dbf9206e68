// io_uring. Its queues are read from the program's memory: submissions at each io_uring_enter(),
// and completions whenever the recorder looks. A request is complete once its completion is there.
//
// The program is not stopped at the end of io_uring_enter(). That would give requests the time to
// complete, and hide that the program does not wait for them.

#pragma once

#include "faults/record/async/aio.h"
#include "faults/record/async/uring_entries.h"

namespace recount::faults {

class Urings {
 public:
  using Arguments = std::array<uint64_t, 6>;

  Urings(const Mirror& mirror, AsyncEffects& effects) : mirror_(mirror), effects_(effects) {}

  // After the calls of these names have succeeded. They throw for what cannot be followed.
  void set_up(const Tracee& tracee, const Arguments& arguments, uint64_t result);
  void registered(const Tracee& tracee, const Arguments& arguments, uint64_t result);
  void mapped(const Tracee& tracee, const Status& ring, uint64_t offset, uint64_t address);

  void enter(const Tracee& tracee, const Arguments& arguments, const Aio::TakeStack& take_stack);
  void poll(const Tracee& current);

  bool is_ring(const Status& status) const { return status && by_id_.contains(id_of(*status)); }
  // The process no longer has that memory, or is about to lose it.
  void unmapped(pid_t process, ByteRange addresses);

 private:
  class Ring;

  void use(const std::shared_ptr<Ring>& ring, const Tracee& tracee);
  std::shared_ptr<Ring> find(const Tracee& tracee, uint64_t fd, bool is_registered) const;

  const Mirror& mirror_;
  AsyncEffects& effects_;
  // None is ever dropped, since a child may go on with a ring that its parent has left.
  std::map<FileId, std::shared_ptr<Ring>> by_id_;
  std::vector<std::shared_ptr<Ring>> in_use_;  // by a process that still has it mapped
  std::map<std::pair<pid_t, uint32_t>, std::shared_ptr<Ring>> by_index_;  // of each thread
};

}  // namespace recount::faults
