#include "faults/record/calls/write_modes.h"

#include <linux/fs.h>
#include <sys/uio.h>

namespace recount::faults {

WriteFlags WriteFlags::of(uint64_t open_flags, uint64_t call_flags) {
  constexpr uint64_t kNoAppend = 0x20;  // RWF_NOAPPEND
  return {.appends = ((open_flags & O_APPEND) != 0 && (call_flags & kNoAppend) == 0) ||
                     (call_flags & RWF_APPEND) != 0,
          .syncs = (open_flags & O_DSYNC) != 0 || (call_flags & (RWF_DSYNC | RWF_SYNC)) != 0,
          .data_only = (open_flags & O_SYNC) != O_SYNC && (call_flags & RWF_SYNC) == 0,
          .is_direct = (open_flags & O_DIRECT) != 0,
          .is_atomic = (call_flags & kAtomicWrite) != 0};
}

Operation WriteFlags::sync_of(ByteRange range) const {
  return {.kind = Operation::Kind::sync,
          .range = range,
          .direct = is_direct ? std::optional(DirectWrite()) : std::nullopt,
          .data_only = data_only};
}

std::optional<DirectWrite> examine_direct_write(const Mirror& mirror, Inode inode,
                                                const std::string& path, ByteRange range,
                                                const WriteFlags& flags) {
  if (!flags.is_direct) return std::nullopt;
  DirectWrite direct{.is_atomic = flags.is_atomic, .may_be_shared = mirror.may_be_shared(inode)};
  const Blob& content = mirror.content(inode);
  Descriptor file;
  for (uint64_t page = range.begin - range.begin % kPageBytes; page < range.end;
       page += kPageBytes) {
    if (page < content.size()) {
      if (!is_all_zeros(content.read(page, kPageBytes))) continue;
      if (file.get() < 0) {
        if (file = open_despite_mode(path); file.get() < 0) return std::nullopt;
        // SEEK_DATA takes a page that is only allocated for data, once it has been read.
        ::posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);
      }
      if (next_data(file.get(), page) == page) continue;
    }
    direct.unwritten.push_back({page, page + kPageBytes});
  }
  direct.unwritten = merged(std::move(direct.unwritten));
  return direct;
}

void add_sync_after_write(Mirror& mirror, Inode inode, int fd, ByteRange range,
                          const WriteFlags& flags) {
  if (!flags.syncs && !has_any_flag(fd, FS_SYNC_FL)) return;
  Operation sync = flags.sync_of(range);
  sync.inode = inode;
  if (!flags.syncs) sync.way = Operation::Way::flagged;
  mirror.add_sync(std::move(sync), mirror.now());
}

}  // namespace recount::faults
