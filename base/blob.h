// The bytes of a file, as a value that is cheap to copy.
//
// They are held in chunks. Copies share the chunks that neither has changed, each chunk is hashed
// once, and a hole takes no memory. So a changed copy of a large file costs what has changed.

#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace recount {

// Hashes are worked out when first asked for, so copies belong to one thread at a time.
class Blob {
 public:
  static constexpr uint64_t kChunkBytes = uint64_t{64} << 10;

  Blob() = default;
  explicit Blob(std::string_view bytes) { write(0, bytes); }

  uint64_t size() const { return body_ ? body_->size : 0; }
  uint64_t hash() const;
  std::string bytes() const { return read(0, size()); }
  std::string read(uint64_t offset, uint64_t count) const;  // zeros past the end

  // The bytes from `index * kChunkBytes` on. Empty for a hole.
  std::string_view chunk(uint64_t index) const;

  // What they add between the old end and the new is zeros.
  void write(uint64_t offset, std::string_view data);
  void resize(uint64_t size_bytes);

  friend bool operator==(const Blob& a, const Blob& b);

 private:
  // As long as the file's size allows.
  struct Chunk {
    std::string bytes;
    std::optional<uint64_t> hash;
  };
  struct Body {
    uint64_t size = 0;
    std::vector<std::shared_ptr<Chunk>> chunks;
    std::optional<uint64_t> hash;
  };

  uint64_t length_of(uint64_t index) const;

  std::shared_ptr<Body> body_;
};

bool is_all_zeros(std::string_view bytes);

// Of an open file; `path` names it in errors. Holes are not read.
Blob read_blob(int fd, std::string_view path);

// Fewer bytes where the file ends.
std::string read_range(int fd, std::string_view path, uint64_t offset, uint64_t count);

// The first offset from `offset` on that may not be in a hole; nothing if there is none.
std::optional<uint64_t> next_data(int fd, uint64_t offset);

}  // namespace recount
