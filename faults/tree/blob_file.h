// Between blobs and real files. None of this holds more than a chunk at a time, or reads a hole.

#pragma once

#include <optional>
#include <vector>

#include "base/file.h"
#include "faults/tree/blob.h"

namespace recount {

// Of an open file; `path` names it in errors. Chunks that `like` has too are not stored again.
Blob read_blob(int fd, std::string_view path, Spool& spool, Blob like = {});

// Of a file or a pipe. More than `max_bytes` is an input error.
Blob read_stream(const std::string& path, uint64_t max_bytes);

// What is known of a real file without reading it.
struct KnownContent {
  Blob content;                   // it holds that,
  std::vector<ByteRange> except;  // but for these ranges, and what lies past its end
};

// Makes a file of `old_size` hold `content`, and writes only the chunks that differ. The result is
// how much of the file had to be read to find those.
uint64_t write_blob(File& file, uint64_t old_size, const Blob& content,
                    std::optional<KnownContent> known = std::nullopt);

// As stage_file(), but for a directory that others use: the staged file has a name that is free,
// and gets the permissions of the one that it replaces.
void stage_blob(const std::string& path, const Blob& content);

// Collects a stream of any length.
class BlobBuilder {
 public:
  explicit BlobBuilder(Spool& spool) : spool_(spool) {}

  uint64_t size() const { return blob_.size() + last_chunk_.size(); }
  void append(std::string_view bytes);
  void append_zeros_up_to(uint64_t size_bytes);
  Blob finish();

 private:
  void store_last_chunk();

  Spool& spool_;
  Blob blob_;
  std::string last_chunk_;
};

// Gives a blob chunk by chunk, and then empty pieces. Each lasts until the next.
class BlobReader {
 public:
  explicit BlobReader(Blob blob) : blob_(std::move(blob)) {}
  std::string_view next();

 private:
  const Blob blob_;
  uint64_t offset_ = 0;
  Slice chunk_;
  std::string buffer_;
};

// In many messages. Nothing is received if the peer has gone. If the blob cannot be kept, its
// messages are taken all the same.
void send_blob(Channel& channel, const Blob& blob);
std::optional<Blob> receive_blob(Channel& channel);

}  // namespace recount
