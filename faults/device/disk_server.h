// The process behind a LoggingDisk. It is all that uses libfuse.

#pragma once

#include <atomic>

#include "faults/tree/blob.h"

namespace recount::faults {

constexpr bool kHasFuse = RECOUNT_HAS_FUSE;

// What the disk does with a write that comes now.
enum class WriteMode : uint8_t { completes, is_held, fails };

// The server shares these with its owner.
struct DiskControls {
  std::atomic<WriteMode> mode = WriteMode::completes;
  std::atomic<bool> releases = false;  // the server clears this when it holds no more writes
  std::atomic<uint64_t> log_bytes = 0;
};

// In the log, the bytes of a write follow this. A flush has none.
struct LogHeader {
  uint64_t offset = 0;
  uint64_t size_bytes = 0;
};

// Answers the requests on `fuse_fd`, for a mount whose root is one file with these contents. Each
// write is in the log before it is answered, and so is each fsync, which is the disk's flush.
void serve_disk(int fuse_fd, Blob image, int log_fd, DiskControls& controls);

}  // namespace recount::faults
