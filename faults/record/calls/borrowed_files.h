// Quick ways to a tracee's files. A path through /proc costs more than the call that is recorded.

#pragma once

#include <map>

#include "faults/tracee/tracee.h"

namespace recount::faults {

class BorrowedFiles {
 public:
  // The tracee's very open file, with its position. Negative where the kernel does not allow that.
  // It has to be closed before the tracee goes on, or the tracee's locks would outlast its close().
  Descriptor borrow(const Tracee& tracee, uint64_t fd);
  void forget(pid_t tid) { threads_.erase(tid); }

  // To read the file that `path` leads to. It lasts until the next call. `name` is for errors.
  int reader_of(const FileId& file, const std::string& path, const std::string& name);
  void close_readers() { readers_.clear(); }  // so that a removed file does not live on

 private:
  std::map<pid_t, Descriptor> threads_;
  std::map<FileId, Descriptor> readers_;
};

}  // namespace recount::faults
