#include "faults/tree/blob_file.h"

#include <linux/limits.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <algorithm>
#include <random>

#include "base/error.h"
#include "base/os/waiting.h"

namespace recount {
namespace {

// Calls `visit` with each chunk of a file, below `end`, unless both it and `blob` have a hole
// there.
template <class Visit>
void for_each_chunk(int fd, std::string_view path, const Blob& blob, uint64_t end, Visit visit) {
  std::string bytes;
  for (uint64_t offset = 0; offset < end; offset += kChunkBytes) {
    if (end > kChunkBytes && blob.is_hole(offset)) {
      const uint64_t data =
          std::min(next_data(fd, offset).value_or(end), blob.next_data(offset).value_or(end));
      if (data >= end) return;
      offset = data - data % kChunkBytes;
    }
    bytes.resize(std::min(kChunkBytes, blob.size() - offset));
    const auto count = static_cast<ptrdiff_t>(read_into(fd, path, offset, bytes));
    std::fill(bytes.begin() + count, bytes.end(), '\0');
    visit(offset, bytes);
    Activity::tick();
  }
}

class ChunkWriter {
 public:
  ChunkWriter(File& file, const Blob& content) : file_(file), content_(content) {}

  void write(uint64_t offset) {
    const Slice chunk = content_.chunk(offset);
    const bool is_shared = chunk.is_spooled() && tries_reflinks_ &&
                           (tries_reflinks_ = chunk.reflink_to(file_.fd(), offset));
    if (!is_shared) file_.write_at(offset, chunk.view(buffer_));
    Activity::tick();
  }

  void write(ByteRange range) {
    range.end = std::min(range.end, content_.size());
    for (uint64_t at = range.begin; at < range.end; at += kChunkBytes)
      file_.write_at(at, content_.read(at, std::min(kChunkBytes, range.end - at)));
  }

 private:
  File& file_;
  const Blob& content_;
  std::string buffer_;
  bool tries_reflinks_ = true;
};

// As far as the file system has them.
void copy_permissions(const std::string& from, const File& to) {
  constexpr const char* kAccessList = "system.posix_acl_access";
  const struct stat status = status_of(from);
  if (!S_ISREG(status.st_mode)) return;
  ::fchmod(to.fd(), status.st_mode & ACCESSPERMS);
  std::string list(XATTR_SIZE_MAX, '\0');
  if (const ssize_t size = ::getxattr(from.c_str(), kAccessList, list.data(), list.size());
      size > 0)
    ::fsetxattr(to.fd(), kAccessList, list.data(), size, 0);
}

}  // namespace

Blob read_blob(int fd, std::string_view path, Spool& spool, Blob like) {
  like.resize(static_cast<uint64_t>(status_of(fd, path).st_size));
  for_each_chunk(fd, path, like, like.size(), [&](uint64_t offset, std::string_view bytes) {
    like.update_chunk(offset, bytes, [&] { return spool.keep(bytes, fd, offset); });
  });
  return like;
}

uint64_t write_blob(File& file, uint64_t old_size, const Blob& content,
                    std::optional<KnownContent> known) {
  ChunkWriter writer(file, content);
  if (!content.is_hole(0) && content.size() <= kChunkBytes) {
    writer.write(0);
    if (old_size > content.size()) file.truncate(content.size());
    return 0;
  }
  const uint64_t kept =
      std::min({old_size, content.size(), known ? known->content.size() : old_size});
  if (kept < old_size) file.truncate(kept);
  if (kept < content.size()) file.truncate(content.size());
  uint64_t read_bytes = 0;
  if (known) {
    known->content.resize(kept);
    known->content.resize(content.size());
    content.for_each_difference(known->content, [&](uint64_t offset) { writer.write(offset); });
    for (const ByteRange& range : merged(std::move(known->except))) writer.write(range);
    return read_bytes;
  }
  for_each_chunk(file.fd(), file.path(), content, kept,
                 [&](uint64_t offset, std::string_view bytes) {
                   read_bytes += bytes.size();
                   if (!content.has_chunk(offset, bytes)) writer.write(offset);
                 });
  const uint64_t first_new = (kept + kChunkBytes - 1) / kChunkBytes * kChunkBytes;
  for (auto at = content.next_data(first_new); at; at = content.next_data(*at + kChunkBytes))
    writer.write(*at);
  return read_bytes;
}

Blob read_stream(const std::string& path, uint64_t max_bytes) {
  File file(path, O_RDONLY);
  file.check_size(status_of(file.fd(), path).st_size, max_bytes);
  Spool spool;
  BlobBuilder builder(spool);
  std::string piece(kChunkBytes, '\0');
  while (const size_t count = file.read_some(piece)) {
    builder.append(std::string_view(piece).substr(0, count));
    file.check_size(builder.size(), max_bytes);
  }
  return builder.finish();
}

void stage_blob(const std::string& path, const Blob& content) {
  const std::string name = fmt::format(".recount-{:08x}", std::random_device()());
  File made(join_path(parent_path(path), name), O_WRONLY | O_CREAT | O_EXCL);
  stage_file(path, std::move(made), [&](File& staged) {
    if (exists(path)) copy_permissions(path, staged);
    write_blob(staged, 0, content);
  });
}

void BlobBuilder::store_last_chunk() {
  const uint64_t offset = blob_.size();
  blob_.resize(size());
  if (!last_chunk_.empty())
    blob_.update_chunk(offset, last_chunk_, [&] { return spool_.keep(last_chunk_); });
  last_chunk_.clear();
}

void BlobBuilder::append(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, kChunkBytes - last_chunk_.size());
    last_chunk_ += piece;
    bytes.remove_prefix(piece.size());
    if (last_chunk_.size() == kChunkBytes) store_last_chunk();
  }
}

void BlobBuilder::append_zeros_up_to(uint64_t size_bytes) {
  if (size_bytes - blob_.size() >= kChunkBytes) {
    if (!last_chunk_.empty()) append(std::string(kChunkBytes - last_chunk_.size(), '\0'));
    blob_.resize(size_bytes - size_bytes % kChunkBytes);
  }
  last_chunk_.resize(size_bytes - blob_.size());
}

Blob BlobBuilder::finish() {
  store_last_chunk();
  return std::move(blob_);
}

std::string_view BlobReader::next() {
  chunk_ = blob_.chunk(std::exchange(offset_, offset_ + kChunkBytes));
  return chunk_.view(buffer_);
}

// An empty message is the last.
void send_blob(Channel& channel, const Blob& blob) {
  BlobReader reader(blob);
  for (std::string_view piece; !(piece = reader.next()).empty();) channel.send(piece);
  channel.send("");
}

std::optional<Blob> receive_blob(Channel& channel) {
  Spool spool;
  BlobBuilder builder(spool);
  while (const std::optional<std::string> piece = channel.receive_patiently()) {
    if (piece->empty()) return builder.finish();
    try {
      builder.append(*piece);
    } catch (const Error&) {
      while (!channel.receive_patiently().value_or("").empty()) continue;
      throw;
    }
  }
  return std::nullopt;
}

}  // namespace recount
