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

template <class Versions>
auto first_uncovered(Versions& versions, Serial covers) {
  return std::find_if(versions.begin(), versions.end(),
                      [&](const auto& version) { return version.serial >= covers; });
}

template <class Versions>
Dimension dimension_of(const Versions& versions) {
  Dimension dimension;
  for (const auto& version : versions) dimension.serials.push_back(version.serial);
  return dimension;
}

}  // namespace

CachedFile::CachedFile(Blob durable, size_t block_bytes, bool shows_garbage)
    : block_bytes_(block_bytes), shows_garbage_(shows_garbage), shared_(std::move(durable)) {}

void CachedFile::prepare_change() {
  if (std::exchange(changed_, true)) return;
  current_ = durable_ = shared_->bytes();
}

void CachedFile::write(Serial serial, uint64_t offset, std::string_view data, bool synchronous) {
  if (data.empty()) return;
  prepare_change();
  const uint64_t end = offset + data.size();
  if (end > current_.size()) extend(serial, end);
  current_.replace(offset, data.size(), data);
  add_versions(serial, offset, end);
  if (!synchronous) return;
  settle_size(serial + 1);
  for (uint64_t index = offset / block_bytes_; index * block_bytes_ < end; ++index) {
    settle_block(index, serial + 1);
  }
}

void CachedFile::truncate(Serial serial, uint64_t size_bytes) {
  prepare_change();
  if (size_bytes > current_.size()) return extend(serial, size_bytes);
  if (size_bytes == current_.size()) return;
  // The kernel zeroes the rest of the last page, and that can reach the disk before the size does.
  constexpr uint64_t kPageBytes = 4096;
  const uint64_t zeroed_end =
      std::min<uint64_t>(current_.size(), (size_bytes + kPageBytes - 1) / kPageBytes * kPageBytes);
  current_.resize(size_bytes);
  sizes_.push_back({serial, size_bytes});
  if (zeroed_end > size_bytes) add_versions(serial, size_bytes, zeroed_end);
}

// Where the file grows over bytes that it had before a truncation, zeros are a new version.
void CachedFile::extend(Serial serial, uint64_t size_bytes) {
  uint64_t once_held = durable_.size();
  for (const Size& size : sizes_) once_held = std::max(once_held, size.bytes);
  const uint64_t old_size = current_.size();
  current_.resize(size_bytes);
  sizes_.push_back({serial, size_bytes});
  if (once_held > old_size) add_versions(serial, old_size, std::min(once_held, size_bytes));
}

void CachedFile::add_versions(Serial serial, uint64_t begin, uint64_t end) {
  for (uint64_t index = begin / block_bytes_; index * block_bytes_ < end; ++index) {
    std::string bytes =
        current_.substr(std::min<uint64_t>(index * block_bytes_, current_.size()), block_bytes_);
    bytes.resize(block_bytes_);
    blocks_[index].push_back({serial, std::move(bytes)});
  }
}

void CachedFile::sync(Serial covers) {
  settle_size(covers);
  for (auto block = blocks_.begin(); block != blocks_.end();)
    settle_block((block++)->first, covers);
}

void CachedFile::fail_sync(Serial covers) {
  for (auto& block : blocks_) {
    for (Version& version : block.second) version.doomed |= version.serial < covers;
  }
}

void CachedFile::settle_size(Serial covers) {
  const auto uncovered = first_uncovered(sizes_, covers);
  if (uncovered == sizes_.begin()) return;
  const Size settled = *(uncovered - 1);
  sizes_.erase(sizes_.begin(), uncovered);
  durable_.resize(settled.bytes);
  shared_.reset();
  // What a durable truncation has cut off can never return.
  for (auto block = blocks_.lower_bound(settled.bytes / block_bytes_); block != blocks_.end();) {
    const uint64_t start = block->first * block_bytes_;
    std::vector<Version>& versions = block->second;
    const auto later = first_uncovered(versions, settled.serial);
    if (start >= settled.bytes) versions.erase(versions.begin(), later);
    block = versions.empty() ? blocks_.erase(block) : std::next(block);
  }
}

void CachedFile::settle_block(uint64_t index, Serial covers) {
  std::vector<Version>& versions = blocks_.at(index);
  const auto uncovered = first_uncovered(versions, covers);
  if (uncovered == versions.begin() || (uncovered - 1)->doomed) return;
  overlay(durable_, index, (uncovered - 1)->bytes);
  shared_.reset();
  versions.erase(versions.begin(), uncovered);
  if (versions.empty()) blocks_.erase(index);
}

// Copies a block into a file, but for what lies before `from` or past the file's end.
void CachedFile::overlay(std::string& file, uint64_t index, std::string_view bytes,
                         uint64_t from) const {
  const uint64_t start = index * block_bytes_;
  const uint64_t begin = std::max(start, from);
  const uint64_t end = std::min<uint64_t>(start + block_bytes_, file.size());
  if (begin < end) file.replace(begin, end - begin, bytes.substr(begin - start, end - begin));
}

bool CachedFile::may_be_garbage(uint64_t index) const {
  return shows_garbage_ && !sizes_.empty() && (index + 1) * block_bytes_ > durable_.size();
}

Blob CachedFile::current() const {
  if (!is_clean()) return Blob(current_);
  if (!shared_) shared_ = Blob(durable_);
  return *shared_;
}

void CachedFile::add_dimensions(std::vector<Dimension>& dimensions) const {
  if (!sizes_.empty()) dimensions.push_back(dimension_of(sizes_));
  for (const auto& [index, versions] : blocks_) {
    dimensions.emplace_back(dimension_of(versions)).may_be_garbage = may_be_garbage(index);
  }
}

Blob CachedFile::after_power_loss(ChoiceReader& choices) const {
  if (is_clean()) return current();
  std::string file = durable_;
  if (const uint32_t size = sizes_.empty() ? 0 : choices.take())
    file.resize(sizes_.at(size - 1).bytes);
  for (const auto& [index, versions] : blocks_) {
    const uint32_t choice = choices.take();
    if (choice > versions.size()) {
      overlay(file, index, garbage(index, block_bytes_), durable_.size());
    } else if (choice > 0) {
      overlay(file, index, versions[choice - 1].bytes);
    }
  }
  return Blob(std::move(file));
}

}  // namespace recount::faults
