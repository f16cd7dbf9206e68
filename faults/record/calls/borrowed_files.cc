#include "faults/record/calls/borrowed_files.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "faults/record/calls/data_changes.h"

namespace recount::faults {
namespace {

constexpr size_t kMaxOpen = 32;

// Threads can have descriptors of their own, so the process cannot stand in for one.
Descriptor open_thread(const Tracee& tracee) {
  constexpr int kOfThread = O_EXCL;  // PIDFD_THREAD, since Linux 6.9
  return Descriptor(static_cast<int>(
      ::syscall(SYS_pidfd_open, tracee.tid(), tracee.tid() == tracee.process() ? 0 : kOfThread)));
}

}  // namespace

Descriptor BorrowedFiles::borrow(const Tracee& tracee, uint64_t fd) {
  auto thread = threads_.find(tracee.tid());
  if (thread == threads_.end()) {
    if (threads_.size() == kMaxOpen) threads_.clear();
    thread = threads_.emplace(tracee.tid(), open_thread(tracee)).first;
  }
  return thread->second.get() < 0 ? Descriptor()
                                  : copy_descriptor(thread->second, static_cast<int>(fd));
}

int BorrowedFiles::reader_of(const FileId& file, const std::string& path, const std::string& name) {
  auto reader = readers_.find(file);
  if (reader == readers_.end()) {
    if (readers_.size() == kMaxOpen) readers_.clear();
    reader = readers_.emplace(file, open_to_read_back(path, name)).first;
    ::posix_fadvise(reader->second.get(), 0, 0, POSIX_FADV_RANDOM);
  }
  return reader->second.get();
}

}  // namespace recount::faults
