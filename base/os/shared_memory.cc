#include "base/os/shared_memory.h"

#include <sys/mman.h>

#include "base/error.h"

namespace recount {

SharedMemory::SharedMemory(size_t size_bytes)
    : data_(static_cast<char*>(::mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE,
                                      MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))),
      size_bytes_(size_bytes) {
  if (data_ == MAP_FAILED) fail_io("map", "shared memory");
}

SharedMemory::~SharedMemory() { ::munmap(data_, size_bytes_); }

}  // namespace recount
