#include "faults/tree/chunk.h"

#include <algorithm>

namespace recount {
namespace {

// More than this are copied into one, in memory. Writes of a page or more never come to that.
constexpr size_t kMaxPieces = 36;

}  // namespace

Chunk::Piece Chunk::Piece::within(uint64_t from, uint64_t to) const {
  from = std::max(from, begin);
  return {from, bytes.part(from - begin, to - from)};
}

size_t Chunk::first_past(uint64_t offset) const {
  return std::partition_point(pieces_.begin(), pieces_.end(),
                              [&](const Piece& piece) { return piece.end() <= offset; }) -
         pieces_.begin();
}

// The result is the index of the piece after the gap.
size_t Chunk::make_gap(uint64_t begin, uint64_t end) {
  auto first = pieces_.begin() + static_cast<ptrdiff_t>(first_past(begin));
  if (first != pieces_.end() && first->begin < begin) {
    Piece head = first->within(0, begin);
    if (first->end() > end) first = pieces_.insert(first, head);
    *first++ = std::move(head);
  }
  const auto last =
      std::find_if(first, pieces_.end(), [&](const Piece& piece) { return piece.end() > end; });
  if (last != pieces_.end() && last->begin < end) *last = last->within(end, last->end());
  const auto after = pieces_.erase(first, last);
  return after - pieces_.begin();
}

void Chunk::join_with_next(size_t index) {
  if (index + 1 < pieces_.size() && pieces_[index].end() == pieces_[index + 1].begin &&
      pieces_[index].bytes.extend_by(pieces_[index + 1].bytes))
    pieces_.erase(pieces_.begin() + static_cast<ptrdiff_t>(index) + 1);
}

void Chunk::write(uint64_t offset, Slice bytes) {
  const size_t index = make_gap(offset, offset + bytes.size());
  pieces_.insert(pieces_.begin() + static_cast<ptrdiff_t>(index), {offset, std::move(bytes)});
  join_with_next(index);
  if (index > 0) join_with_next(index - 1);
  if (pieces_.size() <= kMaxPieces) return;
  std::string whole(pieces_.back().end(), '\0');
  read(0, whole.size(), whole.data());
  pieces_ = {{0, std::move(whole)}};
}

void Chunk::copy_from(const Chunk& other, uint64_t begin, uint64_t end) {
  clear(begin, end);
  for (size_t i = other.first_past(begin); i < other.pieces_.size() && other.pieces_[i].begin < end;
       ++i) {
    Piece piece = other.pieces_[i].within(begin, end);
    write(piece.begin, std::move(piece.bytes));
  }
}

void Chunk::read(uint64_t begin, uint64_t end, char* into) const {
  for (size_t i = first_past(begin); i < pieces_.size() && pieces_[i].begin < end; ++i) {
    const Piece piece = pieces_[i].within(begin, end);
    piece.bytes.copy_to(into + (piece.begin - begin));
  }
}

std::optional<Slice> Chunk::as_one_slice(uint64_t size_bytes) const {
  const bool is_one = pieces_.size() == 1 && pieces_[0].bytes.size() == size_bytes;
  return is_one ? std::optional(pieces_[0].bytes) : std::nullopt;
}

bool Chunk::is_stored_with(const Chunk& other) const {
  return std::equal(pieces_.begin(), pieces_.end(), other.pieces_.begin(), other.pieces_.end(),
                    [](const Piece& a, const Piece& b) {
                      return a.begin == b.begin && a.bytes.is_stored_with(b.bytes);
                    });
}

}  // namespace recount
