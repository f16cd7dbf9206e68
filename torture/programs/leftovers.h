// What a user's command leaves behind: processes, and the shared memory of those that are killed.

#pragma once

#include <sys/types.h>

#include <cstdint>

namespace recount::torture {

// Makes this process the parent of all that its children leave behind. Only then can it wait for
// the whole of a command, and end what has left its group.
void adopt_orphans();

// A server removes its shared memory as it stops, and one that is killed cannot. So before a kill,
// this removes what the process and its descendants have mapped, if that was made after this
// object.
class SharedMemoryRemover {
 public:
  SharedMemoryRemover();

  void remove_for_process(pid_t pid) const;
  void remove_for_group(pid_t group) const;

 private:
  int64_t made_ns_;
};

// Kills and reaps every child of this process.
void end_all_children(const SharedMemoryRemover& remover);

}  // namespace recount::torture
