#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "base/shared_memory.h"
#include "torture/oracle/history.h"

namespace recount::torture {

// Carries a generation's history out of the process that is going to die. It is in shared memory,
// since under the recorder each write to a file would stop that process twice.
//
// The threads of one forked child add; the parent reads. An event that a kill cuts short is not
// there at all.
class HistoryLog {
 public:
  HistoryLog();

  void clear() { size_bytes_ = 0; }
  void add(const Event& event);

  uint64_t size_bytes() const { return size_bytes_; }

  struct Entry {
    Event event;
    uint64_t end_offset;
  };
  std::vector<Entry> entries() const;

 private:
  char* bytes() const { return memory_.data() + sizeof size_bytes_; }

  const SharedMemory memory_;
  std::atomic<uint64_t>& size_bytes_;  // at the start of that memory
  std::mutex mutex_;                   // never held in the parent, so each child's copy is free
};

}  // namespace recount::torture
