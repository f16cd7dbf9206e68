// The bytes of a file, as a value that is cheap to copy.
//
// They are held in chunks, which are the leaves of a tree. A chunk lists the slices that it is made
// of, so a write copies no bytes, and they may be on disk. Copies of a blob share every branch that
// neither has changed, each chunk is hashed once, and a hole takes no memory. So to change, hash or
// compare a copy of a large file costs what has changed.

#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "faults/tree/slice.h"

namespace recount {

constexpr uint64_t kChunkBytes = uint64_t{64} << 10;

// Hashes are worked out when first asked for, so copies belong to one thread at a time.
class Blob {
  struct Node;

 public:
  Blob() = default;
  explicit Blob(std::string_view bytes) { write(0, std::string(bytes)); }

  uint64_t size() const { return size_; }
  uint64_t hash() const;        // images hold it, so it must never change
  uint64_t data_bytes() const;  // about its size, less the holes
  std::string bytes() const { return read(0, size()); }
  std::string read(uint64_t offset, uint64_t count) const;  // zeros past the end

  // What they add between the old end and the new is zeros.
  void write(uint64_t offset, const Slice& data);
  void resize(uint64_t size_bytes);

  // In what follows, a chunk is named by an offset within it.
  bool is_hole(uint64_t offset) const { return leaf_at(offset) == nullptr; }
  std::optional<uint64_t> next_data(uint64_t offset) const;  // the start of a chunk that is no hole
  Slice chunk(uint64_t offset) const;                        // read, unless it is one slice already

  // Makes a whole chunk hold these bytes. Only if it did not is `keep` asked to store them.
  void update_chunk(uint64_t offset, std::string_view bytes, const std::function<Slice()>& keep);
  bool has_chunk(uint64_t offset, std::string_view bytes) const;

  // One chunk as it was at some time.
  class Snapshot {
   public:
    std::string read(uint64_t begin, uint64_t end) const;

   private:
    friend class Blob;
    std::shared_ptr<const Node> leaf_;
  };
  Snapshot snapshot(uint64_t offset) const;
  // Takes a range within that chunk, and within this blob, back to the snapshot.
  void restore(const Snapshot& snapshot, uint64_t begin, uint64_t end);
  // Changes nothing, but chunks that are made of the same slices become one, and so have one hash.
  void share_with(const Blob& other);

  // Calls `visit` with the start of each chunk of this blob that `other` lacks.
  void for_each_difference(const Blob& other, const std::function<void(uint64_t)>& visit) const;
  friend bool operator==(const Blob& a, const Blob& b);

 private:
  using NodePtr = std::shared_ptr<Node>;

  int height() const;
  uint64_t length_at(uint64_t offset) const;
  const NodePtr& leaf_at(uint64_t offset) const;
  NodePtr& slot_to_change(uint64_t offset);
  uint64_t hash_at(uint64_t offset) const;
  void add_hashes(Node* node, int level, uint64_t start, std::string& hashes) const;
  void for_each_unshared(const Blob& other, const std::function<void(uint64_t)>& visit) const;

  NodePtr root_;
  uint64_t size_ = 0;
};

bool is_all_zeros(std::string_view bytes);

}  // namespace recount
