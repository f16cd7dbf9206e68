#pragma once

#include <optional>
#include <vector>

#include "faults/tree/slice.h"

namespace recount {

// A small part of a file, as the slices that have been written to it. What lies between is zeros.
// Offsets count from its start.
class Chunk {
 public:
  void write(uint64_t offset, Slice bytes);
  void clear(uint64_t begin, uint64_t end) { make_gap(begin, end); }
  void copy_from(const Chunk& other, uint64_t begin, uint64_t end);

  // Where it has zeros, `into` is left as it is.
  void read(uint64_t begin, uint64_t end, char* into) const;
  std::optional<Slice> as_one_slice(uint64_t size_bytes) const;
  bool is_stored_with(const Chunk& other) const;

 private:
  struct Piece {
    uint64_t begin;
    Slice bytes;

    uint64_t end() const { return begin + bytes.size(); }
    Piece within(uint64_t from, uint64_t to) const;
  };

  size_t first_past(uint64_t offset) const;
  size_t make_gap(uint64_t begin, uint64_t end);
  void join_with_next(size_t index);

  std::vector<Piece> pieces_;  // in order; none is empty, and none overlap
};

}  // namespace recount
