#include "faults/tree/slice.h"

#include <linux/fs.h>
#include <sys/ioctl.h>

#include <algorithm>

#include "base/error.h"
#include "base/os/scratch.h"

namespace recount {
namespace {

constexpr size_t kPackBytes = 16 << 10;

bool reflink(int from, uint64_t from_offset, int to, uint64_t to_offset, uint64_t count) {
  const file_clone_range range{from, from_offset, count, to_offset};
  return ::ioctl(to, FICLONERANGE, &range) == 0;
}

}  // namespace

Slice::Slice(std::string bytes) : size_(bytes.size()) {
  if (empty()) return;
  const auto source = std::make_shared<Source>();
  source->bytes = std::move(bytes);
  source_ = source;
}

Slice Slice::part(uint64_t offset, uint64_t count) const {
  offset = std::min(offset, size_);
  return {source_, offset_ + offset, std::min(count, size_ - offset)};
}

std::string Slice::str() const {
  std::string bytes(size_, '\0');
  copy_to(bytes.data());
  return bytes;
}

std::string_view Slice::view(std::string& buffer) const {
  if (empty()) return {};
  if (!is_spooled()) return std::string_view(source_->bytes).substr(offset_, size_);
  buffer.resize(size_);
  copy_to(buffer.data());
  return buffer;
}

void Slice::copy_to(char* into) const {
  if (empty()) return;
  if (!is_spooled()) {
    source_->bytes.copy(into, size_, offset_);
  } else if (read_into(source_->file->get(), source_->bytes, offset_, {into, size_}) < size_) {
    fail_io("read", source_->bytes, ENODATA);
  }
}

bool Slice::extend_by(const Slice& next) {
  const bool follows = source_ == next.source_ && offset_ + size_ == next.offset_;
  if (follows) size_ += next.size_;
  return follows;
}

bool Slice::reflink_to(int fd, uint64_t offset) const {
  return reflink(source_->file->get(), offset_, fd, offset, size_);
}

bool Spool::fits_in_memory(uint64_t count) {
  if (file_ || count > memory_left_) return false;
  memory_left_ -= count;
  return true;
}

int Spool::fd() {
  if (!file_) {
    File file = make_nameless_file();
    file_ = std::make_shared<Slice::Source>();
    file_->bytes = file.path();
    file_->file.emplace(std::move(file).release());
  }
  return file_->file->get();
}

Slice Spool::append(std::string_view bytes) {
  const int file = fd();
  write_range(file, file_->bytes, file_bytes_, bytes);
  return {file_, std::exchange(file_bytes_, file_bytes_ + bytes.size()), bytes.size()};
}

// Side by side, so that a run of small appends is one slice.
Slice Spool::pack(std::string_view bytes) {
  if (!small_ones_ || small_ones_->bytes.size() + bytes.size() > kPackBytes) {
    small_ones_ = std::make_shared<Slice::Source>();
    small_ones_->bytes.reserve(kPackBytes);
  }
  small_ones_->bytes += bytes;
  return {small_ones_, small_ones_->bytes.size() - bytes.size(), bytes.size()};
}

void Slice::move_to(Spool& spool) {
  std::string unused;
  if (!empty() && !is_spooled()) *this = spool.keep(view(unused));
}

Slice Spool::keep(std::string_view bytes) {
  if (!fits_in_memory(bytes.size())) return append(bytes);
  return bytes.size() < kPackBytes / 8 ? pack(bytes) : Slice(std::string(bytes));
}

Slice Spool::keep(std::string_view bytes, int from, uint64_t offset) {
  constexpr uint64_t kBlockBytes = 4096;
  if (fits_in_memory(bytes.size())) return std::string(bytes);
  if (bytes.size() % kBlockBytes != 0) return append(bytes);
  file_bytes_ = (file_bytes_ + kBlockBytes - 1) / kBlockBytes * kBlockBytes;
  tries_reflinks_ = tries_reflinks_ && reflink(from, offset, fd(), file_bytes_, bytes.size());
  if (!tries_reflinks_) return append(bytes);
  return {file_, std::exchange(file_bytes_, file_bytes_ + bytes.size()), bytes.size()};
}

Slice Spool::copy(int from, std::string_view path, uint64_t offset, uint64_t count) {
  constexpr uint64_t kStepBytes = 256 << 10;
  if (fits_in_memory(count)) return read_range(from, path, offset, count);
  Slice whole = append(read_range(from, path, offset, std::min(count, kStepBytes)));
  for (uint64_t done = kStepBytes; whole.size() == done && done < count; done += kStepBytes)
    whole.extend_by(
        append(read_range(from, path, offset + done, std::min(count - done, kStepBytes))));
  return whole;
}

}  // namespace recount
