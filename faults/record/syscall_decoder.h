// Turns system calls into operations.
//
// Files are known by device and inode number, and looked at through /proc, so relative paths,
// duplicated and inherited descriptors, and renames need no bookkeeping. What a write wrote is
// read back from the file. That is exact because the tracer runs such calls one at a time.

#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "faults/record/recorder.h"
#include "faults/record/syscalls.h"
#include "faults/record/tracee.h"

namespace recount::faults {

class SyscallDecoder {
 public:
  // A call that matters, between its entry and its exit.
  struct Call {
    const SyscallRule* rule = nullptr;
    Tracee::Syscall syscall;
    std::string first;  // paths through /proc
    std::string second;
    std::optional<struct stat> before;  // of `first`
    uint64_t operations_before = 0;
    bool runs_alone = true;
    bool is_recorded = false;  // it acts on the recorded directory
  };

  SyscallDecoder(const Disk& disk, const RecordOptions& options, Trace& trace);

  std::optional<Call> enter(const Tracee& tracee);
  void leave(const Tracee& tracee, const Call& call, int64_t result);
  void finish();

 private:
  using FileId = std::pair<dev_t, ino_t>;

  std::optional<Inode> known(const std::optional<struct stat>& status) const;
  std::optional<DirectoryEntry> entry_of(const std::string& path) const;
  std::string path_of(const DirectoryEntry& entry) const;
  bool matters(const Tracee& tracee, Call& call);

  void opened(const Tracee& tracee, const Call& call, uint64_t fd);
  void appeared(const std::string& path);
  void renamed(const Call& call);
  void written(const Tracee& tracee, const Call& call, uint64_t count);
  void allocated(const Call& call);

  Inode add_inode(const struct stat& status, const DirectoryEntry& entry, std::string durable = "");
  void note_outside(const Tracee& tracee, const Call& call);
  std::string read_back(Inode inode, const std::string& path, uint64_t offset, uint64_t count);
  void add_contents(Inode inode, const std::string& path, uint64_t offset, uint64_t count,
                    bool synchronous = false);
  void add_resize(Inode inode, const Call& call);
  void add(Operation operation);

  const RecordOptions& options_;
  Trace& trace_;
  std::map<FileId, Inode> inodes_;
  std::vector<std::string> paths_;     // by inode: its latest name, for people
  std::set<FileId> unsynced_outside_;  // they may yet be moved in
  std::optional<FileId> output_;
  uint64_t output_bytes_ = 0;
  dev_t device_ = 0;
  uint64_t disk_operations_ = 0;
  uint64_t recorded_bytes_ = 0;
};

}  // namespace recount::faults
