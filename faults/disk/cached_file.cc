#include "faults/disk/cached_file.h"

#include <algorithm>

namespace recount::faults {
namespace {

// A larger direct write is likely to take several extents, which become written one by one.
constexpr uint64_t kMaxWholeBytes = uint64_t{1} << 20;

uint64_t page_end(uint64_t offset) { return (offset + kPageBytes - 1) / kPageBytes * kPageBytes; }

bool is_one_extent(const Operation& write) {
  return write.direct && write.data.size() <= kMaxWholeBytes;
}

// Up to the last that was complete. That one holds those before it, complete or not.
template <class Versions>
size_t count_covered(const Versions& versions, const Cover& covers) {
  size_t count = versions.size();
  while (count > 0 && !covers.has(versions[count - 1].serial)) --count;
  return count;
}

}  // namespace

void CachedFile::write(Serial serial, const Operation& write) {
  if (write.data.empty()) return;
  const uint64_t old_size = current_.content.size();
  const uint64_t end = write.offset + write.data.size();
  if (end > old_size) {
    uncover_stale_page(serial, write);
    add_sizes_on_the_way(serial, write);
    const bool is_logged = guarantees_->logs_sizes_early && !write.was_outside && !write.direct &&
                           end <= page_end(old_size) && holds_written_block(old_size / kPageBytes);
    extend(serial, write, end);
    if (is_logged) sizes_.back().due = serial + 1 + write.overlapped;
    awaits_others_ |= is_logged;
  }
  // What is found in a mapping is whole pages, and most of their sectors are as they were.
  const bool skips_unchanged = write.way == Operation::Way::mapped;
  const Blob before = skips_unchanged ? current_.content : Blob();
  current_.content.write(write.offset, write.data);
  current_.stamp.raise_to({serial, write.modified_ns});
  for (uint64_t at = write.offset - write.offset % block_bytes(); at < end; at += block_bytes()) {
    if (!skips_unchanged ||
        before.read(at, block_bytes()) != current_.content.read(at, block_bytes()))
      add_versions(serial, write, {at, at + 1});
  }
  if (write.direct && guarantees_->whole_direct_writes != Guarantees::Whole::none)
    note_direct_write(serial, write, end > old_size);
}

// Write-back raises the size to the end of each block that it writes: one of the old last page, or
// one of this write.
void CachedFile::add_sizes_on_the_way(Serial serial, const Operation& write) {
  const uint64_t old_size = current_.content.size();
  // btrfs zeroes the rest of that page too, but takes each size from the file as it is in memory.
  if (guarantees_->copies_on_write && write.offset >= page_end(old_size))
    add_versions(serial, write, {old_size, page_end(old_size)});
  const bool is_whole =
      is_one_extent(write) && guarantees_->whole_direct_writes != Guarantees::Whole::none;
  const uint64_t end = is_whole ? write.offset + 1 : write.offset + write.data.size();
  for (uint64_t size = (old_size / block_bytes() + 1) * block_bytes(); size < end;
       size += block_bytes()) {
    const bool is_before_data = size <= write.offset;
    if (is_before_data && (size > page_end(old_size) || guarantees_->copies_on_write)) {
      size = write.offset - write.offset % block_bytes();
      continue;
    }
    add_size(serial, write, size, Size::Cause::write);
    sizes_.back().is_before_data = is_before_data;
  }
}

// Whether the block is the file's on the disk, and has stayed so since.
bool CachedFile::holds_written_block(uint64_t index) const {
  const uint64_t start = index * block_bytes();
  const auto frees_it = [&](size_t cut) { return sizes_[cut].bytes <= start; };
  return !is_remapped_ && std::none_of(cuts_.begin(), cuts_.end(), frees_it) &&
         !is_all_zeros(durable_.content.read(start, block_bytes()));
}

// Of the block's newest version. Zeros tell nothing, so for those the recorder has asked.
bool CachedFile::is_in_place(uint64_t index, const DirectWrite& direct) const {
  const Versions& versions = blocks_.at(index);
  if (guarantees_->copies_on_write || direct.was_unwritten(index * block_bytes())) return false;
  const bool was_clean = versions.size() == 1 || versions[versions.size() - 2].is_in_disk_cache;
  return holds_written_block(index) || (was_clean && !is_remapped_ && cuts_.empty() &&
                                        index * block_bytes() < durable_.content.size());
}

void CachedFile::note_direct_write(Serial serial, const Operation& write, bool extends) {
  const DirectWrite& direct = *write.direct;
  // XFS makes an atomic write in new blocks, unless the disk can do it.
  const bool may_go_elsewhere =
      guarantees_->shares_blocks && (direct.may_be_shared || direct.is_atomic);
  // When the write is complete, the journal has its extent and size, and the disk its data.
  const Serial done = guarantees_->flushes_whole_disk ? serial + 1 + write.overlapped : kNoSerial;
  if (extends) {
    sizes_.back().due = done;
    sizes_.back().is_of_whole_write = is_one_extent(write);
  }
  for (uint64_t index = write.offset / block_bytes();
       index < blocks_in(write.offset + write.data.size()); ++index) {
    Version& version = blocks_.at(index).back();
    version.is_first = direct.was_unwritten(index * block_bytes());
    version.is_in_disk_cache = !may_go_elsewhere && is_in_place(index, direct);
    version.due = done;
    if (is_one_extent(write) &&
        (version.is_first || guarantees_->whole_direct_writes == Guarantees::Whole::all)) {
      version.bond = Version::Bond::extent;
    } else if (direct.is_atomic) {
      version.bond = Version::Bond::atomic;
    }
  }
  awaits_others_ = true;
}

void CachedFile::truncate(Serial serial, const Operation& truncation) {
  const uint64_t old_size = current_.content.size();
  const uint64_t size = truncation.offset;
  awaits_others_ = true;
  if (size == old_size) {
    if (!sizes_.empty()) sizes_.back().needs_no_data = true;
    return;
  }
  reserved_bytes_ =
      size > old_size ? std::max(reserved_bytes_, size) : std::min(reserved_bytes_, size);
  current_.stamp.raise_to({serial, truncation.modified_ns});
  if (size > old_size) {
    uncover_stale_page(serial, truncation);
    return extend(serial, truncation, size);
  }
  if (!guarantees_->truncation_zeroes_page &&
      (!stale_page_ || page_end(size) != page_end(old_size)))
    stale_page_ = current_.content.snapshot(size);
  current_.content.resize(size);
  add_size(serial, truncation, size, Size::Cause::cut);
  // The kernel zeroes the rest of the last page, and that can reach the disk before the size does.
  add_versions(serial, truncation, {size, std::min(old_size, page_end(size))});
}

// On ext4 the size on the disk rises to the end of the range, though the file has grown past it.
void CachedFile::allocate(Serial serial, const Operation& allocation) {
  is_remapped_ = true;
  reserved_bytes_ = std::max(reserved_bytes_, allocation.range.end);
  if (!sizes_.empty()) sizes_.back().needs_no_data = true;
  if (allocation.range.end >= current_.content.size() || guarantees_->copies_on_write) return;
  const auto is_exact = [](const Size& size) { return size.cause != Size::Cause::write; };
  const auto last = std::find_if(sizes_.rbegin(), sizes_.rend(), is_exact);
  if (allocation.range.end <= (last == sizes_.rend() ? durable_.content.size() : last->bytes))
    return;
  add_size(serial, allocation, allocation.range.end, Size::Cause::write);
  add_size(serial, allocation, current_.content.size(), Size::Cause::write);
}

// The file is about to grow. Until its last page is written again, the disk has there what a
// truncation cut off, however long ago.
void CachedFile::uncover_stale_page(Serial serial, const Operation& operation) {
  const std::optional<Blob::Snapshot> stale = std::exchange(stale_page_, std::nullopt);
  const ByteRange rest{current_.content.size(), page_end(current_.content.size())};
  if (!stale || !cuts_.empty() || is_all_zeros(stale->read(rest.begin, rest.end))) return;
  add_versions(serial, operation, rest);
  Blob on_disk = durable_.content;
  on_disk.write(rest.begin, stale->read(rest.begin, rest.end));
  for (uint64_t index = rest.begin / block_bytes(); index < blocks_in(rest.end); ++index) {
    Versions& versions = blocks_.at(index);
    versions.insert(versions.begin(), {{versions.front().serial}, on_disk.snapshot(rest.begin)});
  }
}

// Only a block that has yet to be allocated raises the size. If the last one was being written back
// just then, it has done so when it had any size in that block.
void CachedFile::replace_another(Serial serial) {
  const uint64_t end = page_end(current_.content.size());
  if (!guarantees_->logs_sizes_early || end <= page_end(reserved_bytes_)) return;
  auto size = sizes_.end();
  while (size != sizes_.begin() && std::prev(size)->cause == Size::Cause::write &&
         page_end(std::prev(size)->bytes) == end)
    --size;
  if (size == sizes_.end()) return;
  size->due = std::min(size->due, serial);
  awaits_others_ = true;
}

// Where the file grows over blocks that it kept through a truncation, zeros are a new version.
void CachedFile::extend(Serial serial, const Operation& operation, uint64_t size_bytes) {
  const uint64_t old_size = current_.content.size();
  uint64_t once_held = 0;
  for (const size_t cut : cuts_)
    once_held = std::max(once_held, cut == 0 ? durable_.content.size() : sizes_[cut - 1].bytes);
  current_.content.resize(size_bytes);
  const bool writes = operation.kind == Operation::Kind::write;
  add_size(serial, operation, size_bytes, writes ? Size::Cause::write : Size::Cause::growth);
  if (guarantees_->truncation_frees_blocks != Guarantees::Holds::always)
    add_zeroed_versions(serial, operation, {old_size, std::min(once_held, size_bytes)});
}

void CachedFile::add_size(Serial serial, const Operation& operation, uint64_t bytes,
                          Size::Cause cause) {
  if (cause == Size::Cause::cut) cuts_.push_back(sizes_.size());
  sizes_.push_back({{serial, operation.modified_ns},
                    bytes,
                    cause,
                    !operation.was_outside && operation.kind != Operation::Kind::allocate});
  // A journal orders truncations itself. On btrfs they can leave its order, once there is a log.
  if (cause != Size::Cause::write && guarantees_->copies_on_write && !operation.was_outside)
    sizes_.back().due = serial;
}

void CachedFile::add_versions(Serial serial, const Operation& operation, ByteRange range) {
  if (range.begin >= range.end) return;
  for (uint64_t index = range.begin / block_bytes(); index < blocks_in(range.end); ++index) {
    blocks_[index].push_back(
        {{serial, operation.modified_ns}, current_.content.snapshot(index * block_bytes())});
  }
}

// A chunk that has always been a hole has no other version than zeros.
void CachedFile::add_zeroed_versions(Serial serial, const Operation& operation, ByteRange range) {
  while (range.begin < range.end) {
    const uint64_t start = range.begin - range.begin % kChunkBytes;
    const auto written = blocks_.lower_bound(start / block_bytes());
    const uint64_t data =
        std::min(durable_.content.next_data(start).value_or(UINT64_MAX),
                 written == blocks_.end() ? UINT64_MAX : written->first * block_bytes());
    if (data == UINT64_MAX) return;
    const uint64_t data_start = data - data % kChunkBytes;
    const uint64_t data_end = data_start + kChunkBytes;
    add_versions(serial, operation,
                 {std::max(range.begin, data_start), std::min(range.end, data_end)});
    range.begin = data_end;
  }
}

std::optional<Serial> CachedFile::sync(const Cover& covers, ByteRange range) {
  if (guarantees_->syncs_whole_files) range = {};
  const uint64_t end_block = blocks_in(range.end);
  // The size has to reach the end of the range and stay there, and need go no further.
  size_t count = count_covered(sizes_, covers);
  const auto reaches_end = [&](size_t size) {
    return (size == 0 ? durable_.content.size() : sizes_[size - 1].bytes) / block_bytes() >=
           end_block;
  };
  while (count > 0 && reaches_end(count) && reaches_end(count - 1)) --count;
  // ext4 raises the size for a block that it has to allocate, and the old last one is allocated.
  while (count > 0 && sizes_[count - 1].is_before_data) --count;
  std::optional<Serial> committed;
  if (count > 0 && sizes_[count - 1].is_in_order) committed = sizes_[count - 1].serial;
  settle_sizes(count);
  for (auto block = blocks_.lower_bound(range.begin / block_bytes());
       block != blocks_.end() && block->first < end_block;) {
    const Versions& versions = block->second;
    const size_t covered = count_covered(versions, covers);
    for (size_t i = 0; i < covered; ++i) {
      if (versions[i].is_first) committed = std::max(committed.value_or(0), versions[i].serial);
    }
    settle_block((block++)->first, covered);
  }
  if (is_clean()) durable_ = current_;  // so that the two share their memory
  if (range.is_whole() && is_clean() && covers.except.empty()) is_remapped_ = false;
  return committed;
}

void CachedFile::fail_sync(const Cover& covers, ByteRange range) {
  if (guarantees_->syncs_whole_files) range = {};
  for (auto block = blocks_.lower_bound(range.begin / block_bytes());
       block != blocks_.end() && block->first < blocks_in(range.end); ++block) {
    for (Version& version : block->second) {
      if (!covers.has(version.serial)) continue;
      version.doomed = true;
      version.due = kNoSerial;
    }
  }
}

void CachedFile::commit(Serial below, bool has_flushed) {
  const auto is_committed = [&](const Size& size) {
    return (size.cause == Size::Cause::write ? size.due : size.serial) < below;
  };
  settle_sizes(sizes_.rend() - std::find_if(sizes_.rbegin(), sizes_.rend(), is_committed));
  settle_blocks([&](const Version& version) {
    return version.due < below && (version.is_first || has_flushed);
  });
}

void CachedFile::flush(const Cover& covers) {
  settle_blocks([&](const Version& version) {
    return version.is_in_disk_cache && covers.has(version.serial);
  });
}

void CachedFile::settle_blocks(const std::function<bool(const Version&)>& is_durable) {
  awaits_others_ = std::any_of(sizes_.begin(), sizes_.end(), [](const Size& size) {
    return size.due != kNoSerial || size.cause != Size::Cause::write;
  });
  for (auto block = blocks_.begin(); block != blocks_.end();) {
    const Versions& versions = block->second;
    const auto last = std::find_if(versions.rbegin(), versions.rend(), is_durable);
    awaits_others_ |= std::any_of(versions.rbegin(), last, [](const Version& version) {
      return version.due != kNoSerial || version.is_in_disk_cache;
    });
    settle_block((block++)->first, versions.rend() - last);
  }
}

// What a durable truncation has cut off can never return, but for the rest of its last page. That
// stays on the disk until the page is written, and shows if the file grows before then.
void CachedFile::settle_cut(const Size& cut) {
  for (auto block = blocks_.lower_bound(cut.bytes / block_bytes()); block != blocks_.end();) {
    Versions& versions = block->second;
    const uint64_t start = block->first * block_bytes();
    if (start >= page_end(cut.bytes)) {
      const auto gone = static_cast<ptrdiff_t>(count_before(versions, cut.serial + 1));
      versions.erase(versions.begin(), versions.begin() + gone);
    } else if (durable_.content.size() > std::max(start, cut.bytes)) {
      versions.insert(versions.begin(), {{std::min(cut.serial, versions.front().serial)},
                                         durable_.content.snapshot(start)});
    }
    block = versions.empty() ? blocks_.erase(block) : std::next(block);
  }
  durable_.content.resize(std::min(durable_.content.size(), cut.bytes));
}

void CachedFile::settle_sizes(size_t count) {
  if (count == 0) return;
  for (; !cuts_.empty() && cuts_.front() < count; cuts_.erase(cuts_.begin()))
    settle_cut(sizes_[cuts_.front()]);
  durable_.content.resize(sizes_[count - 1].bytes);
  durable_.stamp.raise_to(sizes_[count - 1]);
  sizes_.erase(sizes_.begin(), sizes_.begin() + static_cast<ptrdiff_t>(count));
  for (size_t& cut : cuts_) cut -= count;
}

void CachedFile::settle_block(uint64_t index, size_t count) {
  Versions& versions = blocks_.at(index);
  if (count == 0 || versions[count - 1].doomed) return;
  const Version& settled = versions[count - 1];
  overlay(durable_.content, index, settled);
  durable_.stamp.raise_to(settled);
  // It stays if it also holds bytes that only a later size will show.
  if (!sizes_.empty() && is_cut_short(index, settled)) --count;
  versions.erase(versions.begin(), versions.begin() + static_cast<ptrdiff_t>(count));
  if (versions.empty()) blocks_.erase(index);
}

// Of a block. It is empty, or inverted, past the file's end.
ByteRange CachedFile::range_in(const Blob& file, uint64_t index) const {
  return {index * block_bytes(), std::min((index + 1) * block_bytes(), file.size())};
}

void CachedFile::overlay(Blob& file, uint64_t index, const Version& version) const {
  if (const ByteRange range = range_in(file, index); range.begin < range.end)
    file.restore(version.chunk, range.begin, range.end);
}

// Whether it has more than zeros past the durable size.
bool CachedFile::is_cut_short(uint64_t index, const Version& version) const {
  const uint64_t begin = std::max(index * block_bytes(), durable_.content.size());
  const uint64_t end = (index + 1) * block_bytes();
  return begin < end && !is_all_zeros(version.chunk.read(begin, end));
}

}  // namespace recount::faults
