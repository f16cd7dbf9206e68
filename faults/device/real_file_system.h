// The kernel's own ext4, XFS or btrfs on a LoggingDisk, and ways to provoke what it does by itself.

#pragma once

#include "faults/device/logging_disk.h"

namespace recount::faults {

// On less, mkfs would choose other defaults.
constexpr uint64_t kSmallestDiskBytes = uint64_t{1} << 30;

// Why that file system cannot be run on a LoggingDisk here; nothing if it can.
std::optional<std::string> obstacle_to_running(FileSystem file_system);

// The image of a new one, made by its own mkfs with the default options.
Blob make_file_system(FileSystem file_system, uint64_t size_bytes);

// Mounting an image that a power loss has left runs the file system's own recovery.
class RealFileSystem {
 public:
  RealFileSystem(FileSystem file_system, Blob image);
  RealFileSystem(const RealFileSystem&) = delete;
  RealFileSystem& operator=(const RealFileSystem&) = delete;
  ~RealFileSystem();

  std::string path(std::string_view name) const { return join_path(path_to(root_), name); }
  const Guarantees& guarantees() const { return guarantees_of(file_system_); }
  LoggingDisk& disk() { return disk_; }
  Blob unmount();  // the result holds all that was done

  // The rest is what the kernel, or a program that uses none of these files, may do at any time.

  // Writes the dirty pages of a range to the disk, and flushes nothing.
  void write_back(int fd, ByteRange range, WriteMode mode = WriteMode::completes);
  // Makes all that is in the journal durable. On btrfs, that is its transaction.
  void commit();
  // Has another file changed and synced. Only on btrfs is that less than a commit: it writes the
  // log.
  void sync_bystander();

 private:
  const FileSystem file_system_;
  LoggingDisk disk_;
  Descriptor root_;
};

// Where that byte of a file is on the disk. It is of no use on btrfs, which has addresses of its
// own.
std::optional<uint64_t> address_of(int fd, uint64_t offset);

}  // namespace recount::faults
