// A block device that logs its writes and flushes: a loop device over a FUSE mount of one file.
//
// It stands for a disk with a volatile cache. A power loss leaves all that came before the last
// flush, and any of the blocks that came after. It has no FUA, so the kernel flushes in place of
// that.
//
// The FUSE server is a process of its own, which alone has /dev/fuse open. Were it a thread, a kill
// could leave another thread waiting for it for ever, in a state that no signal ends.

#pragma once

#include <functional>

#include "faults/device/disk_server.h"
#include "faults/device/mount.h"

namespace recount::faults {

// The writes and flushes that a disk has completed, in order. A value, which outlives the disk.
struct DiskLog {
  // No more than one 4 KiB block, which is all that the disk writes atomically.
  struct Write {
    uint64_t offset = 0;
    Slice data;
  };

  Blob first_image;
  std::vector<Write> writes;
  std::vector<size_t> flushes;  // how many writes had come before each

  // The writes that a flush has covered, when the disk has completed that many.
  size_t flushed_by(size_t count) const;
  // After a power loss: the first `flushed` writes, and of the rest up to `count` those that it
  // keeps.
  Blob image_after(size_t flushed, size_t count, const std::function<bool(size_t)>& keeps) const;
};

class LoggingDisk {
 public:
  explicit LoggingDisk(Blob image);

  const std::string& device() const { return loop_.path(); }
  const DiskLog& log();  // up to now

  // The writes that `work` starts do not complete until release(), or until the disk has had no
  // request for a while. With `fails`, they get EIO.
  void with_writes(WriteMode mode, const std::function<void()>& work);
  void release();

 private:
  File start_server();

  DiskLog log_;
  const SharedMemory memory_{sizeof(DiskControls)};
  DiskControls& controls_ = *new (memory_.data()) DiskControls();
  const InheritedDescriptor log_file_;
  uint64_t log_bytes_read_ = 0;
  Spool spool_;
  std::optional<Child> server_;
  const LoopDevice loop_;
};

}  // namespace recount::faults
