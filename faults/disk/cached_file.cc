#include "faults/disk/cached_file.h"

#include <algorithm>

#include "base/random.h"

namespace recount::faults {
namespace {

std::string garbage(uint64_t index, size_t size_bytes) {
  Random random(index);
  std::string bytes(size_bytes, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random.next() | 1);
  return bytes;
}

uint64_t page_end(uint64_t offset) { return (offset + kPageBytes - 1) / kPageBytes * kPageBytes; }

template <class Versions>
size_t count_before(const Versions& versions, Serial serial) {
  return std::partition_point(versions.begin(), versions.end(),
                              [&](const auto& version) { return version.serial < serial; }) -
         versions.begin();
}

// Up to the last that was complete. That one holds those before it, complete or not.
template <class Versions>
size_t count_covered(const Versions& versions, const Cover& covers) {
  size_t count = count_before(versions, covers.below);
  while (count > 0 && !covers.has(versions[count - 1].serial)) --count;
  return count;
}

template <class Versions>
Dimension dimension_of(const Versions& versions, Dimension::Subject subject) {
  Dimension dimension{.subject = subject};
  for (const auto& version : versions) dimension.serials.push_back(version.serial);
  return dimension;
}

}  // namespace

void CachedFile::write(Serial serial, const Operation& write) {
  if (write.data.empty()) return;
  const uint64_t old_size = current_.content.size();
  const uint64_t end = write.offset + write.data.size();
  if (end > old_size) {
    // Write-back raises the size to the end of each block that it writes: one of the old last
    // page, or one of this write.
    for (uint64_t size = (old_size / block_bytes() + 1) * block_bytes(); size < end;
         size += block_bytes()) {
      if (size > page_end(old_size) && size <= write.offset) {
        size = write.offset - write.offset % block_bytes();
        continue;
      }
      add_size(serial, write, size, Size::Cause::write);
      sizes_.back().is_before_data = size <= write.offset;
    }
    extend(serial, write, end);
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
}

void CachedFile::truncate(Serial serial, const Operation& truncation) {
  const uint64_t old_size = current_.content.size();
  const uint64_t size = truncation.offset;
  if (size == old_size) return;
  current_.stamp.raise_to({serial, truncation.modified_ns});
  if (size > old_size) return extend(serial, truncation, size);
  current_.content.resize(size);
  add_size(serial, truncation, size, Size::Cause::cut);
  // The kernel zeroes the rest of the last page, and that can reach the disk before the size does.
  add_versions(serial, truncation, {size, std::min(old_size, page_end(size))});
}

// On ext4 the size on the disk rises to the end of the range, though the file has grown past it.
void CachedFile::allocate(Serial serial, const Operation& allocation) {
  const auto is_exact = [](const Size& size) { return size.cause != Size::Cause::write; };
  const auto last = std::find_if(sizes_.rbegin(), sizes_.rend(), is_exact);
  if (allocation.range.end <= (last == sizes_.rend() ? durable_.content.size() : last->bytes))
    return;
  add_size(serial, allocation, allocation.range.end, Size::Cause::write);
  add_size(serial, allocation, current_.content.size(), Size::Cause::write);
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
  std::optional<Serial> resized;
  if (count > 0 && sizes_[count - 1].is_in_order) resized = sizes_[count - 1].serial;
  settle_sizes(count);
  for (auto block = blocks_.lower_bound(range.begin / block_bytes());
       block != blocks_.end() && block->first < end_block;)
    settle_block((block++)->first, covers);
  if (is_clean()) durable_ = current_;  // so that the two share their memory
  return resized;
}

void CachedFile::fail_sync(const Cover& covers, ByteRange range) {
  if (guarantees_->syncs_whole_files) range = {};
  for (auto block = blocks_.lower_bound(range.begin / block_bytes());
       block != blocks_.end() && block->first < blocks_in(range.end); ++block) {
    for (Version& version : block->second) version.doomed |= covers.has(version.serial);
  }
}

void CachedFile::settle_truncations(Serial serial) {
  size_t count = count_before(sizes_, serial);
  while (count > 0 && sizes_[count - 1].cause == Size::Cause::write) --count;
  settle_sizes(count);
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

void CachedFile::settle_block(uint64_t index, const Cover& covers) {
  Versions& versions = blocks_.at(index);
  size_t count = count_covered(versions, covers);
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

// But for what was durable.
void CachedFile::add_garbage(Blob& file, uint64_t index) const {
  const ByteRange range = range_in(file, index);
  const uint64_t begin = std::max(range.begin, durable_.content.size());
  if (begin < range.end)
    file.write(begin, garbage(index, block_bytes()).substr(begin - range.begin, range.end - begin));
}

bool CachedFile::frees_blocks(const OrderBounds& bounds) const {
  const Guarantees::Holds holds = guarantees_->truncation_frees_blocks;
  return holds == Guarantees::Holds::always ||
         (holds == Guarantees::Holds::until_a_sync && !bounds.has_logged);
}

bool CachedFile::may_be_garbage(uint64_t index) const {
  return !guarantees_->shows_no_garbage && !sizes_.empty() &&
         (index + 1) * block_bytes() > durable_.content.size();
}

void CachedFile::add_dimensions(std::vector<Dimension>& dimensions) const {
  if (!sizes_.empty()) dimensions.push_back(dimension_of(sizes_, Dimension::Subject::size));
  for (const auto& [index, versions] : blocks_) {
    Dimension& block = dimensions.emplace_back(dimension_of(versions, Dimension::Subject::block));
    block.may_be_garbage = may_be_garbage(index);
    block.block = index;
  }
}

// The option nearest to `wanted` that the order of changes and the chosen blocks allow.
size_t CachedFile::possible_size(size_t wanted, const OrderBounds& bounds,
                                 const std::map<uint64_t, uint32_t*>& block_choices) const {
  size_t lowest = count_before(sizes_, bounds.kept_below);
  while (lowest > 0 && sizes_[lowest - 1].cause == Size::Cause::write) --lowest;
  size_t option = std::max(lowest, std::min(wanted, count_before(sizes_, bounds.lost_from)));
  const auto lacks_its_data = [&](const Size& size) {
    const uint64_t index = blocks_in(size.bytes) - 1;
    const auto choice = block_choices.find(index);
    return size.cause == Size::Cause::write && choice != block_choices.end() &&
           *choice->second < count_before(blocks_.at(index), size.serial + 1);
  };
  while (guarantees_->size_waits_for_data && option > lowest && lacks_its_data(sizes_[option - 1]))
    --option;
  return option;
}

// The same for a block, given the option of the size.
size_t CachedFile::possible_version(uint64_t index, size_t wanted, size_t size,
                                    const OrderBounds& bounds) const {
  const Versions& versions = blocks_.at(index);
  if (guarantees_->copies_on_write)
    wanted = std::min(wanted, count_before(versions, bounds.lost_from));
  if (!frees_blocks(bounds) && !guarantees_->copies_on_write) return wanted;
  size_t freed = 0;
  for (const size_t cut : cuts_) {
    if (index < blocks_in(sizes_[cut].bytes)) continue;
    const size_t before_cut = count_before(versions, sizes_[cut].serial);
    if (cut >= size) {
      wanted = std::min(wanted, before_cut);
      break;
    }
    if (frees_blocks(bounds)) freed = before_cut;
  }
  return wanted <= freed ? 0 : wanted;
}

CachedFile::State CachedFile::after_power_loss(ChoiceReader& choices,
                                               const OrderBounds& bounds) const {
  uint32_t unchanged = 0;
  uint32_t& size = sizes_.empty() ? unchanged : choices.take();
  std::map<uint64_t, uint32_t*> block_choices;
  for (const auto& block : blocks_)
    block_choices.emplace_hint(block_choices.end(), block.first, &choices.take());

  State state = durable_;
  Blob& file = state.content;
  size = static_cast<uint32_t>(possible_size(size, bounds, block_choices));
  for (const size_t cut : cuts_) {
    if (frees_blocks(bounds) && cut < size)
      file.resize(std::min(file.size(), blocks_in(sizes_[cut].bytes) * block_bytes()));
  }
  if (size > 0) {
    file.resize(sizes_[size - 1].bytes);
    state.stamp.raise_to(sizes_[size - 1]);
  }
  for (const auto& [index, versions] : blocks_) {
    uint32_t& choice = *block_choices.at(index);
    if (choice > versions.size()) {
      add_garbage(file, index);
      continue;
    }
    const size_t version = possible_version(index, choice, size, bounds);
    // A write that a kept truncation has cut off does not count as lost.
    if (version > 0 || sizes_.size() > size || !frees_blocks(bounds))
      choice = static_cast<uint32_t>(version);
    if (version == 0) continue;
    overlay(file, index, versions[version - 1]);
    state.stamp.raise_to(versions[version - 1]);
  }
  file.share_with(current_.content);
  return state;
}

}  // namespace recount::faults
