#include "base/blob.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "base/bytes.h"
#include "base/error.h"

namespace recount {
namespace {

// Makes it safe to change, and forgets its hash.
template <class Part>
Part& unshared(std::shared_ptr<Part>& part) {
  if (!part) {
    part = std::make_shared<Part>();
  } else if (part.use_count() > 1) {
    part = std::make_shared<Part>(*part);
  }
  part->hash.reset();
  return *part;
}

}  // namespace

uint64_t Blob::length_of(uint64_t index) const {
  return std::min(kChunkBytes, size() - index * kChunkBytes);
}

// Zeros hash as a hole does.
uint64_t Blob::hash() const {
  if (size() == 0) return 0;
  if (body_->hash) return *body_->hash;
  std::string parts;
  for (size_t index = 0; index < body_->chunks.size(); ++index) {
    Chunk* chunk = body_->chunks[index].get();
    if (chunk == nullptr) continue;
    if (!chunk->hash) chunk->hash = is_all_zeros(chunk->bytes) ? 0 : checksum(chunk->bytes, index);
    if (*chunk->hash != 0) append_fixed(parts, *chunk->hash);
  }
  return body_->hash.emplace(checksum(parts, size()));
}

std::string_view Blob::chunk(uint64_t index) const {
  const bool is_held = body_ && index < body_->chunks.size() && body_->chunks[index];
  return is_held ? body_->chunks[index]->bytes : std::string_view();
}

std::string Blob::read(uint64_t offset, uint64_t count) const {
  std::string bytes(count, '\0');
  for (uint64_t done = 0; done < count;) {
    const std::string_view held = chunk((offset + done) / kChunkBytes);
    const uint64_t skipped = (offset + done) % kChunkBytes;
    if (skipped < held.size()) held.copy(&bytes[done], count - done, skipped);
    done += kChunkBytes - skipped;
  }
  return bytes;
}

void Blob::write(uint64_t offset, std::string_view data) {
  if (data.empty()) return;
  if (offset + data.size() > size()) resize(offset + data.size());
  Body& body = unshared(body_);
  while (!data.empty()) {
    const uint64_t index = offset / kChunkBytes;
    const std::string_view piece = data.substr(0, kChunkBytes - offset % kChunkBytes);
    if (body.chunks[index] || !is_all_zeros(piece)) {
      std::string& bytes = unshared(body.chunks[index]).bytes;
      bytes.resize(length_of(index));
      piece.copy(&bytes[offset % kChunkBytes], piece.size());
    }
    offset += piece.size();
    data.remove_prefix(piece.size());
  }
}

void Blob::resize(uint64_t size_bytes) {
  if (size_bytes == size()) return;
  const uint64_t last_in_both = std::min(size_bytes, size()) / kChunkBytes;
  Body& body = unshared(body_);
  body.size = size_bytes;
  body.chunks.resize((size_bytes + kChunkBytes - 1) / kChunkBytes);
  if (!chunk(last_in_both).empty())
    unshared(body.chunks[last_in_both]).bytes.resize(length_of(last_in_both));
}

bool operator==(const Blob& a, const Blob& b) {
  if (a.size() != b.size()) return false;
  for (uint64_t index = 0; index * Blob::kChunkBytes < a.size(); ++index) {
    const std::string_view left = a.chunk(index);
    const std::string_view right = b.chunk(index);
    if (left.data() == right.data()) continue;
    const bool has_hole = left.empty() || right.empty();
    if (has_hole ? !is_all_zeros(left) || !is_all_zeros(right) : left != right) return false;
  }
  return true;
}

bool is_all_zeros(std::string_view bytes) {
  return bytes.empty() ||
         (bytes[0] == 0 && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0);
}

Blob read_blob(int fd, std::string_view path) {
  struct stat status {};
  if (::fstat(fd, &status) != 0) fail_io("examine", path);
  Blob blob;
  blob.resize(static_cast<uint64_t>(status.st_size));
  const bool may_have_holes = blob.size() > Blob::kChunkBytes;
  for (uint64_t offset = 0; offset < blob.size(); offset += Blob::kChunkBytes) {
    if (may_have_holes) offset = std::min(next_data(fd, offset).value_or(UINT64_MAX), blob.size());
    blob.write(offset,
               read_range(fd, path, offset, std::min(Blob::kChunkBytes, blob.size() - offset)));
  }
  return blob;
}

std::string read_range(int fd, std::string_view path, uint64_t offset, uint64_t count) {
  std::string bytes(count, '\0');
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t read = TEMP_FAILURE_RETRY(
        ::pread(fd, &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done)));
    if (read < 0) fail_io("read", path);
    if (read == 0) bytes.resize(done);
    done += static_cast<size_t>(read);
  }
  return bytes;
}

std::optional<uint64_t> next_data(int fd, uint64_t offset) {
  const off_t found = ::lseek(fd, static_cast<off_t>(offset), SEEK_DATA);
  if (found >= 0) return static_cast<uint64_t>(found);
  return errno == ENXIO ? std::nullopt : std::optional(offset);
}

}  // namespace recount
