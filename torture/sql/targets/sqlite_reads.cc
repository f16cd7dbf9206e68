#include "torture/sql/targets/sqlite_reads.h"

#include <sqlite3.h>
#include <sys/mman.h>
#include <unistd.h>

namespace recount::torture {

// SQLite lets a program stand in for each system call that it makes.
struct SqliteReads::Hooks {
  static inline thread_local SqliteReads* current = nullptr;

  static int open(const char* path, int flags, int mode) {
    const int fd = ::open(path, flags, mode);
    if (current == nullptr || fd < 0) return fd;
    current->names_.erase(fd);
    if (const auto name = path_below(current->directory_, path)) current->names_[fd] = *name;
    return fd;
  }

  static ssize_t pread(int fd, void* into, size_t count, off_t offset) {
    if (const std::string* name = name_of(fd))
      current->ranges_[*name].push_back({static_cast<uint64_t>(offset), offset + count});
    return ::pread(fd, into, count, offset);
  }

  // No state has the index of a log, which SQLite makes anew.
  static void* mmap(void* address, size_t length, int protection, int flags, int fd, off_t offset) {
    if (const std::string* name = name_of(fd)) current->is_complete_ &= name->ends_with("-shm");
    return ::mmap(address, length, protection, flags, fd, offset);
  }

  static const std::string* name_of(int fd) {
    return current != nullptr && current->names_.contains(fd) ? &current->names_[fd] : nullptr;
  }

  // False for a build that reads in another way.
  static bool install() {
    sqlite3_vfs* vfs = sqlite3_vfs_find(nullptr);
    const auto hook = [&](const char* name, auto* function) {
      return vfs != nullptr && vfs->iVersion >= 3 && vfs->xGetSystemCall(vfs, name) != nullptr &&
             vfs->xSetSystemCall(vfs, name, reinterpret_cast<sqlite3_syscall_ptr>(function)) ==
                 SQLITE_OK;
    };
    const bool has_plain = hook("pread", &pread);
    return sizeof(off_t) == 8 && (hook("pread64", &pread) || has_plain) && hook("open", &open) &&
           hook("mmap", &mmap);
  }
};

SqliteReads::SqliteReads(const std::string& directory) : directory_(directory) {
  static const bool has_hooks = Hooks::install();
  is_complete_ = has_hooks;
  Hooks::current = this;
}

SqliteReads::~SqliteReads() { Hooks::current = nullptr; }

std::optional<ReadRanges> SqliteReads::ranges_read() const {
  // It is empty if SQLite knows the directory by another path.
  return is_complete_ && !ranges_.empty() ? std::optional(ranges_) : std::nullopt;
}

}  // namespace recount::torture
