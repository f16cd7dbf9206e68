// Mounts and loop devices that cannot be left behind.
//
// A mount here is attached to no directory, and a loop device clears itself when it is last closed.
// So only descriptors keep them, and the kernel takes both away when the process ends, however it
// ends.

#pragma once

#include <array>
#include <string>
#include <vector>

#include "base/file.h"
#include "faults/disk/guarantees.h"

namespace recount::faults {

// The result is the root of the mount. An option is a name, or "name=value".
Descriptor mount_nowhere(const std::string& type, const std::vector<std::string>& options);

// A block device whose contents are a file.
class LoopDevice {
 public:
  // Requests go past the file's page cache, and one does not wait for another.
  explicit LoopDevice(const File& backing);

  const std::string& path() const { return device_.path(); }
  // When this returns, the requests that were made before it have been passed on to the file.
  void drain_queue() const;

 private:
  File device_;
  uint64_t size_bytes_;
};

// What O_DIRECT asks of a buffer.
class AlignedBytes {
 public:
  explicit AlignedBytes(size_t size_bytes) : pages_(size_bytes / sizeof(Page) + 1) {}
  char* data() { return pages_.front().bytes.data(); }

 private:
  struct alignas(kPageBytes) Page {
    std::array<char, kPageBytes> bytes;
  };
  std::vector<Page> pages_;
};

}  // namespace recount::faults
