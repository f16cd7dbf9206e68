#include "faults/device/real_file_system.h"

#include <linux/btrfs.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/os/scratch.h"
#include "faults/tree/blob_file.h"

namespace recount::faults {
namespace {

constexpr std::string_view kBystander = "bystander";

std::string name_of(FileSystem file_system) {
  return std::string(name_in(kFileSystemNames, file_system));
}

std::optional<fiemap_extent> extent_at(int fd, ByteRange range) {
  alignas(fiemap) std::array<char, sizeof(fiemap) + sizeof(fiemap_extent)> room{};
  auto* map = reinterpret_cast<fiemap*>(room.data());
  map->fm_start = range.begin;
  map->fm_length = range.end - range.begin;
  map->fm_extent_count = 1;
  if (::ioctl(fd, FS_IOC_FIEMAP, map) != 0) fail_io("map", "a file of the replay");
  return map->fm_mapped_extents == 0 ? std::nullopt : std::optional(map->fm_extents[0]);
}

}  // namespace

std::optional<std::string> obstacle_to_running(FileSystem file_system) {
  if (!kHasFuse) return "this recount was built without libfuse3";
  if (::geteuid() != 0) return "only root may mount a file system";
  try {
    const RealFileSystem trial(file_system, make_file_system(file_system, kSmallestDiskBytes));
  } catch (const Error& error) {
    return error.what();
  }
  return std::nullopt;
}

Blob make_file_system(FileSystem file_system, uint64_t size_bytes) {
  const Scratch scratch;
  File image(scratch.path("image"), O_RDWR | O_CREAT);
  image.truncate(size_bytes);
  std::vector<std::string> command{"mkfs." + name_of(file_system), "-q", image.path()};
  // Otherwise the kernel would zero the inode tables and the journal in the background.
  if (file_system == FileSystem::ext4)
    command.insert(command.begin() + 1, "-Elazy_itable_init=0,lazy_journal_init=0");
  const File said(scratch.path("said"), O_WRONLY | O_CREAT);
  Child mkfs([&](Channel& /*unused*/) {
    const File output(said.path(), O_WRONLY);
    ::dup2(output.fd(), STDOUT_FILENO);
    ::dup2(output.fd(), STDERR_FILENO);
    const char* path = std::getenv("PATH");
    ::setenv("PATH", fmt::format("{}:/usr/sbin:/sbin", path != nullptr ? path : "/usr/bin").c_str(),
             1);
    exec_program(command);
  });
  const Exit exit = mkfs.wait();
  if (interrupted()) throw Interrupted();
  if (!exit.succeeded()) {
    fail(Error::Kind::unjudged, "{} {}: {}", command.front(), exit.describe(),
         abridged(trim(read_file(said.path())), 200));
  }
  Spool spool;
  return read_blob(image.fd(), image.path(), spool);
}

RealFileSystem::RealFileSystem(FileSystem file_system, Blob image)
    : file_system_(file_system),
      disk_(std::move(image)),
      root_(mount_nowhere(name_of(file_system), {"source=" + disk_.device()})) {}

RealFileSystem::~RealFileSystem() {
  best_effort([&] { disk_.release(); });
}

Blob RealFileSystem::unmount() {
  write_file(path(kBystander), "");
  if (::syncfs(File(path(""), O_RDONLY).fd()) != 0) fail_io("sync", name_of(file_system_));
  root_ = Descriptor();
  const DiskLog& log = disk_.log();
  return log.image_after(log.writes.size(), log.writes.size(), {});
}

void RealFileSystem::write_back(int fd, ByteRange range, WriteMode mode) {
  const unsigned waits = mode == WriteMode::is_held ? 0 : SYNC_FILE_RANGE_WAIT_AFTER;
  disk_.with_writes(mode, [&] {
    const uint64_t count = range.end == UINT64_MAX ? 0 : range.end - range.begin;
    if (::sync_file_range(fd, static_cast<off_t>(range.begin), static_cast<off_t>(count),
                          SYNC_FILE_RANGE_WRITE | waits) != 0 &&
        mode != WriteMode::fails)
      fail_io("write back", "a file of the replay");
  });
  if (mode != WriteMode::completes || !guarantees().copies_on_write) return;
  // btrfs notes the new extent a little after its pages count as written.
  const TimeLimit limit(Clock::now() + std::chrono::milliseconds(100));
  const auto is_pending = [&] {
    const std::optional<fiemap_extent> extent = extent_at(fd, range);
    return extent && (extent->fe_flags & FIEMAP_EXTENT_DELALLOC) != 0;
  };
  while (is_pending() && !limit.has_passed()) ::sched_yield();
}

void RealFileSystem::commit() {
  if (file_system_ != FileSystem::btrfs) return sync_bystander();
  const File root(path(""), O_RDONLY);
  uint64_t transaction = 0;
  if (::ioctl(root.fd(), BTRFS_IOC_START_SYNC, &transaction) != 0 ||
      ::ioctl(root.fd(), BTRFS_IOC_WAIT_SYNC, &transaction) != 0)
    fail_io("commit", "a transaction of btrfs");
}

void RealFileSystem::sync_bystander() {
  File bystander(path(kBystander), O_WRONLY | O_APPEND | O_CREAT);
  bystander.append("x");
  bystander.sync();
}

std::optional<uint64_t> address_of(int fd, uint64_t offset) {
  const std::optional<fiemap_extent> extent = extent_at(fd, {offset, offset + 1});
  if (!extent || (extent->fe_flags & FIEMAP_EXTENT_UNKNOWN) != 0) return std::nullopt;
  return extent->fe_physical + (offset - extent->fe_logical);
}

}  // namespace recount::faults
