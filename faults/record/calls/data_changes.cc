#include "faults/record/calls/data_changes.h"

#include <linux/falloc.h>

#include <algorithm>

namespace recount::faults {
namespace {

// Calls `visit` with the part of the range that is in each chunk.
template <class Visit>
void for_each_chunk(ByteRange range, Visit visit) {
  while (range.begin < range.end) {
    const uint64_t end = std::min(range.end, (range.begin / kChunkBytes + 1) * kChunkBytes);
    visit(ByteRange{range.begin, end});
    range.begin = end;
  }
}

bool holds(const Blob& content, uint64_t offset, std::string_view within_a_chunk) {
  return content.is_hole(offset) ? is_all_zeros(within_a_chunk)
                                 : content.read(offset, within_a_chunk.size()) == within_a_chunk;
}

}  // namespace

void add_differences(Mirror& mirror, const Operation& like, uint64_t offset,
                     std::string_view real) {
  const auto page_at = [&](uint64_t at) {
    return real.substr(at, kPageBytes - (offset + at) % kPageBytes);
  };
  for (uint64_t begin = 0, end = 0; begin < real.size(); begin = end) {
    while (end < real.size() && !holds(mirror.content(like.inode), offset + end, page_at(end)))
      end += page_at(end).size();
    if (end == begin) {
      end += page_at(end).size();
      continue;
    }
    const std::string old = mirror.content(like.inode).read(offset + begin, end - begin);
    const std::string_view now = real.substr(begin, end - begin);
    const auto first = std::mismatch(now.begin(), now.end(), old.begin()).first;
    const auto last = std::mismatch(now.rbegin(), now.rend(), old.rbegin()).first.base();
    Operation write = like;
    write.kind = Operation::Kind::write;
    write.offset = offset + begin + (first - now.begin());
    write.data = std::string(first, last);
    mirror.add(std::move(write));
  }
}

void add_differences(Mirror& mirror, const Operation& like, const Descriptor& file,
                     ByteRange range) {
  range.end = std::min(range.end, mirror.content(like.inode).size());
  const bool skips_holes = range.begin + kChunkBytes < range.end;
  std::optional<uint64_t> data = 0;  // the file has none between the chunk and there
  for_each_chunk(range, [&](ByteRange part) {
    if (skips_holes && mirror.content(like.inode).is_hole(part.begin)) {
      if (data && *data < part.begin) data = next_data(file.get(), part.begin);
      if (!data || *data >= part.end) return;
    }
    add_differences(mirror, like, part.begin,
                    read_range(file.get(), "a recorded file", part.begin, part.end - part.begin));
  });
}

void add_resize(Mirror& mirror, Operation like, uint64_t size_bytes) {
  if (size_bytes == mirror.content(like.inode).size()) return;
  like.kind = Operation::Kind::truncate;
  like.offset = size_bytes;
  mirror.add(std::move(like));
}

void add_allocation(Mirror& mirror, const Operation& like, uint64_t mode, ByteRange range) {
  const Blob old = mirror.content(like.inode);
  const uint64_t length = range.end - range.begin;
  const auto copy_from = [&](uint64_t source, ByteRange target) {
    for_each_chunk(target, [&](ByteRange part) {
      const uint64_t from = source + (part.begin - target.begin);
      const uint64_t count = part.end - part.begin;
      if (!old.is_hole(from) || !old.is_hole(from + count - 1) ||
          !mirror.content(like.inode).is_hole(part.begin))
        add_differences(mirror, like, part.begin, old.read(from, count));
    });
  };
  const uint64_t zeros = old.size();
  // One that only makes the file longer is a truncation.
  if (mode != 0 || range.end < old.size())
    mirror.add({.kind = Operation::Kind::allocate, .inode = like.inode, .range = range});
  if ((mode & (FALLOC_FL_COLLAPSE_RANGE | FALLOC_FL_INSERT_RANGE)) != 0)
    mirror.note_shift(like.inode);
  if ((mode & FALLOC_FL_COLLAPSE_RANGE) != 0) {
    copy_from(range.end, {range.begin, old.size() - length});
    return add_resize(mirror, like, old.size() - length);
  }
  if ((mode & FALLOC_FL_INSERT_RANGE) != 0) {
    add_resize(mirror, like, old.size() + length);
    copy_from(zeros, range);
    return copy_from(range.begin, {range.end, old.size() + length});
  }
  constexpr uint64_t kWriteZeroes = 0x80;
  if ((mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE | kWriteZeroes)) != 0)
    copy_from(zeros, {range.begin, std::min(range.end, old.size())});
  if ((mode & FALLOC_FL_KEEP_SIZE) == 0) add_resize(mirror, like, std::max(old.size(), range.end));
}

void add_clone(Mirror& mirror, const Operation& like, const std::string& path) {
  const std::string name = mirror.path_of(like.inode);
  const Descriptor file = open_to_read_back(path, name);
  add_differences(mirror, like, file, {});
  Operation rest = like;
  rest.offset = mirror.content(like.inode).size();
  const uint64_t size = std::min(size_of(examine(file)), rest.offset + kMaxTraceBytes + 1);
  if (size <= rest.offset) return;
  rest.data = mirror.spool().copy(file.get(), name, rest.offset, size - rest.offset);
  mirror.add(std::move(rest));
}

void catch_up(Mirror& mirror, const Operation& like, const std::string& path) {
  const Descriptor file = open_to_read_back(path, mirror.path_of(like.inode));
  add_resize(mirror, like, size_of(examine(file)));
  add_differences(mirror, like, file, {});
}

void undo_unsynced_writes(Mirror& mirror, Inode inode, const std::string& path) {
  if (mirror.after_failed_sync(inode) == nullptr) return;
  const Blob old = *mirror.after_failed_sync(inode);
  const size_t failed_sync = mirror.trace_size() - 1;
  File file(path, O_WRONLY);
  file.truncate(old.size());
  for_each_chunk({0, old.size()}, [&](ByteRange part) {
    const std::string bytes = old.read(part.begin, part.end - part.begin);
    if (!holds(mirror.content(inode), part.begin, bytes)) file.write_at(part.begin, bytes);
  });
  catch_up(mirror, {.inode = inode, .way = Operation::Way::undoing}, path);
  for (size_t index = failed_sync; index + 1 < mirror.trace_size(); ++index)
    mirror.operation(index).goes_on = true;
}

}  // namespace recount::faults
