#include "base/os/shortage.h"

#include <sys/mman.h>
#include <sys/statvfs.h>

#include <vector>

#include "base/file.h"

namespace recount {
namespace {

// With this much to spare, a database of the size that recount tests has what it needs.
constexpr uint64_t kEnoughDiskBytes = uint64_t{16} << 20;
constexpr size_t kEnoughMemoryBytes = size_t{128} << 20;
constexpr int kEnoughDescriptors = 16;

uint64_t free_bytes_in(const std::string& directory) {
  struct statvfs disk {};
  if (::statvfs(directory.c_str(), &disk) != 0 || disk.f_blocks == 0) return UINT64_MAX;
  return disk.f_bavail * disk.f_frsize;
}

bool lacks_memory() {
  void* memory = ::mmap(nullptr, kEnoughMemoryBytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return true;
  ::munmap(memory, kEnoughMemoryBytes);
  return false;
}

bool lacks_descriptors() {
  std::vector<Descriptor> held;
  for (int i = 0; i < kEnoughDescriptors; ++i) {
    if (held.emplace_back(::open("/", O_PATH | O_CLOEXEC)).get() < 0) return true;
  }
  return false;
}

}  // namespace

bool lacks_disk_space(const std::string& directory) {
  return free_bytes_in(directory) < kEnoughDiskBytes;
}

bool has_no_disk_space(const std::string& directory) {
  constexpr uint64_t kNextToNoneBytes = 256 << 10;
  return free_bytes_in(directory) < kNextToNoneBytes;
}

std::optional<std::string> shortage_behind(const Error& error, const std::string& directory) {
  if (error.kind() != Error::Kind::io) return std::nullopt;
  const int cause = error.system_error();
  // A server, or a library that keeps its errno to itself.
  const bool is_unknown = cause == 0;
  if (cause == ENOSPC || cause == EDQUOT) return "the scratch directory is full";
  // LMDB says EIO for a write that a full disk has cut short.
  if ((is_unknown || cause == EIO) && lacks_disk_space(directory))
    return "the scratch directory is full (No space left on device)";
  if (cause == ENFILE || ((cause == EMFILE || is_unknown) && lacks_descriptors()))
    return "too few files may be open";
  if ((cause == ENOMEM || is_unknown) && lacks_memory()) return "memory is short";
  return std::nullopt;
}

}  // namespace recount
