#pragma once

#include <cstddef>

namespace recount {

// Zeroed memory that this process shares with the children that it forks afterwards. Only the
// pages that are touched take room.
class SharedMemory {
 public:
  explicit SharedMemory(size_t size_bytes);
  SharedMemory(const SharedMemory&) = delete;
  SharedMemory& operator=(const SharedMemory&) = delete;
  ~SharedMemory();

  char* data() const { return data_; }

 private:
  char* data_;
  size_t size_bytes_;
};

}  // namespace recount
