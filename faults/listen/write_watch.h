// Notes which ranges of which files some processes write, at a far lower cost than recording them.
//
// It sees the arguments of each call that can change a file, and never a result. So it notes what
// the call may change. Where it cannot tell, it says so.
//
// No call is needed to see a file shrink: it can grow again only by a call at which its size is
// noted.

#pragma once

#include <optional>
#include <set>

#include "faults/listen/call_listener.h"
#include "faults/tree/tree_copy.h"

namespace recount::faults {

class WriteWatch {
 public:
  // The listener is for Filter::Purpose::watching.
  explicit WriteWatch(CallListener listener) : listener_(std::move(listener)) {}

  // Lets the watched go on, until `fd` can be read.
  void attend_until_readable(int fd);
  // Since the last call. Nothing if any file may have been changed unseen.
  std::optional<WritesByFile> take();

 private:
  void note(const Tracee& caller, const SyscallRule& rule, const Tracee::Syscall& call);
  void note_write(const Tracee& caller, const SyscallRule& rule, const Tracee::Syscall& call,
                  const FileId& file);

  CallListener listener_;
  struct {
    WritesByFile writes;
    // The count of each thread's last call that named no offset.
    std::map<FileId, std::map<pid_t, uint64_t>> last_counts;
    std::set<ino_t> mapped;  // shared, and not for writing
    bool is_complete = true;
  } seen_;
};

}  // namespace recount::faults
