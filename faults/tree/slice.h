#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/os/process.h"

namespace recount {

// Bytes that never change, in memory or in a Spool. Copies and parts share them.
class Slice {
 public:
  Slice() = default;
  // NOLINTBEGIN(google-explicit-constructor): a slice stands in for a string
  Slice(std::string bytes);
  Slice(const char* text) : Slice(std::string(text)) {}
  // NOLINTEND(google-explicit-constructor)

  uint64_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  Slice part(uint64_t offset, uint64_t count = UINT64_MAX) const;
  std::string str() const;
  std::string_view view(std::string& buffer) const;  // which is used if it is not in memory
  void copy_to(char* into) const;

  void move_to(Spool& spool);

  // Takes `next` on if that is stored right behind it.
  bool extend_by(const Slice& next);
  bool is_stored_with(const Slice& other) const {
    return source_ == other.source_ && offset_ == other.offset_ && size_ == other.size_;
  }
  bool is_spooled() const { return source_ && source_->file; }
  // Of one that is. False unless the file system lets that file share its blocks.
  bool reflink_to(int fd, uint64_t offset) const;

  friend bool operator==(const Slice& a, const Slice& b) { return a.str() == b.str(); }

 private:
  friend class Spool;
  struct Source {
    std::string bytes;  // or, of a file, what errors call it
    std::optional<InheritedDescriptor> file;
  };

  Slice(std::shared_ptr<const Source> source, uint64_t offset, uint64_t size)
      : source_(std::move(source)), offset_(offset), size_(size) {}

  std::shared_ptr<const Source> source_;
  uint64_t offset_ = 0;
  uint64_t size_ = 0;
};

// Keeps bytes for slices: the first few megabytes in memory, and the rest in a nameless file in
// scratch space. That file goes with the last slice. Forked processes can read it.
class Spool {
 public:
  static constexpr uint64_t kInMemoryBytes = uint64_t{4} << 20;

  Spool() = default;
  explicit Spool(uint64_t in_memory_bytes) : memory_left_(in_memory_bytes) {}
  Spool(const Spool&) = delete;
  Spool& operator=(const Spool&) = delete;

  Slice keep(std::string_view bytes);
  // The same for bytes that were just read from a file. They share its blocks, if they can.
  Slice keep(std::string_view bytes, int from, uint64_t offset);
  // Of any size. It is shorter where the file ends.
  Slice copy(int from, std::string_view path, uint64_t offset, uint64_t count);

 private:
  bool fits_in_memory(uint64_t count);
  int fd();
  Slice append(std::string_view bytes);
  Slice pack(std::string_view bytes);

  std::shared_ptr<Slice::Source> file_;
  std::shared_ptr<Slice::Source> small_ones_;
  uint64_t file_bytes_ = 0;
  uint64_t memory_left_ = kInMemoryBytes;
  bool tries_reflinks_ = true;
};

}  // namespace recount
