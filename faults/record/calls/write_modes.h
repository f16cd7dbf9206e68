// What the flags of a write, and those of its file, mean for its way to the disk.

#pragma once

#include "faults/record/mirror.h"

namespace recount::faults {

struct WriteFlags {
  bool appends = false;
  bool syncs = false;
  bool data_only = false;
  bool is_direct = false;
  bool is_atomic = false;

  // From the flags of open() and of pwritev2().
  static WriteFlags of(uint64_t open_flags, uint64_t call_flags);

  // A write that is durable when it returns is a write and then this sync of its range.
  Operation sync_of(ByteRange range) const;
};

// It has to be asked before the write is made, since the file system is asked which of the file's
// zeros it has ever written. With no `path` to the file, a write over zeros gives nothing.
std::optional<DirectWrite> examine_direct_write(const Mirror& mirror, Inode inode,
                                                const std::string& path, ByteRange range,
                                                const WriteFlags& flags);

// Adds the sync that follows a write to this open file, if the flags or the file ask for one.
void add_sync_after_write(Mirror& mirror, Inode inode, int fd, ByteRange range,
                          const WriteFlags& flags);

}  // namespace recount::faults
