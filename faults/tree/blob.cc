#include "faults/tree/blob.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "base/bytes.h"

namespace recount {
namespace {

// More than this are copied into one, in memory. Writes of a page or more never come to that.
constexpr size_t kMaxPieces = 36;

}  // namespace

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

struct Blob::Node {
  std::vector<NodePtr> children;  // those that are missing are holes
  Chunk chunk;                    // of a leaf

  // What is known of it.
  struct Known {
    std::optional<uint64_t> chunk_hash;
    std::optional<std::string> hashes;  // of the leaves just below
    uint64_t size = 0;                  // as the root of a blob of this size:
    uint64_t blob_hash = 0;
    uint64_t data_bytes = 0;
  } known;
};

namespace {

constexpr int kFanOutBits = 5;
constexpr uint64_t kFanOut = uint64_t{1} << kFanOutBits;

// The bytes below a node. Leaves are at level 0.
constexpr uint64_t span_of(int level) { return kChunkBytes << (kFanOutBits * level); }
size_t child_index(uint64_t offset, int level) { return offset / span_of(level - 1) % kFanOut; }
uint64_t start_of_chunk(uint64_t offset) { return offset - offset % kChunkBytes; }

// Zeros hash as a hole does.
uint64_t hash_chunk(uint64_t offset, std::string_view bytes) {
  return is_all_zeros(bytes) ? 0 : checksum(bytes, offset / kChunkBytes);
}

// Makes it safe to change, and forgets its hashes.
template <class Node>
Node& unshared(std::shared_ptr<Node>& node) {
  if (!node) {
    node = std::make_shared<Node>();
  } else if (node.use_count() > 1) {
    node = std::make_shared<Node>(Node{node->children, node->chunk});
  }
  node->known = {};
  return *node;
}

template <class Node>
struct Branch {
  const Node* node;
  int level;

  // A tree that is lower than `at_level` counts as the first child of each level above it.
  Branch child(int at_level, size_t index) const {
    if (level < at_level) return {index == 0 ? node : nullptr, level};
    const bool has_it = node != nullptr && index < node->children.size();
    return {has_it ? node->children[index].get() : nullptr, level - 1};
  }
};

template <class Node, class Visit>
void walk_unshared(Branch<Node> a, Branch<Node> b, int level, uint64_t start, const Visit& visit) {
  if (a.node == b.node) return;
  if (level == 0) return visit(start);
  for (size_t i = 0; i < kFanOut; ++i)
    walk_unshared(a.child(level, i), b.child(level, i), level - 1, start + i * span_of(level - 1),
                  visit);
}

template <class Node>
std::optional<uint64_t> first_leaf(const Node* node, int level, uint64_t start, uint64_t from) {
  if (node == nullptr || start + span_of(level) <= from) return std::nullopt;
  if (level == 0) return start;
  for (size_t i = 0; i < node->children.size(); ++i) {
    if (const auto found =
            first_leaf(node->children[i].get(), level - 1, start + i * span_of(level - 1), from))
      return found;
  }
  return std::nullopt;
}

// Drops the leaves past the one that holds the byte at `last`.
template <class Node>
void cut_after(std::shared_ptr<Node>& node, int level, uint64_t last) {
  if (!node || level == 0) return;
  const size_t index = child_index(last, level);
  if (index >= node->children.size()) return;
  unshared(node).children.resize(index + 1);
  cut_after(node->children[index], level - 1, last);
}

}  // namespace

int Blob::height() const {
  int height = 0;
  while (span_of(height) < size_) ++height;
  return height;
}

uint64_t Blob::length_at(uint64_t offset) const {
  return std::min(kChunkBytes, size_ - std::min(size_, start_of_chunk(offset)));
}

const Blob::NodePtr& Blob::leaf_at(uint64_t offset) const {
  static const NodePtr none;
  if (length_at(offset) == 0) return none;
  const NodePtr* node = &root_;
  for (int level = height(); level > 0 && *node; --level) {
    const size_t index = child_index(offset, level);
    node = index < (*node)->children.size() ? &(*node)->children[index] : &none;
  }
  return *node;
}

Blob::NodePtr& Blob::slot_to_change(uint64_t offset) {
  NodePtr* node = &root_;
  for (int level = height(); level > 0; --level) {
    std::vector<NodePtr>& children = unshared(*node).children;
    const size_t index = child_index(offset, level);
    if (index >= children.size()) children.resize(index + 1);
    node = &children[index];
  }
  return *node;
}

uint64_t Blob::hash_at(uint64_t offset) const {
  Node* leaf = leaf_at(offset).get();
  if (leaf == nullptr) return 0;
  std::optional<uint64_t>& hash = leaf->known.chunk_hash;
  if (!hash) hash = hash_chunk(offset, read(start_of_chunk(offset), length_at(offset)));
  return *hash;
}

void Blob::add_hashes(Node* node, int level, uint64_t start, std::string& hashes) const {
  if (node == nullptr) return;
  if (level == 0) {
    if (const uint64_t hash = hash_at(start); hash != 0) append_fixed(hashes, hash);
    return;
  }
  if (!node->known.hashes) {
    const size_t first = hashes.size();
    for (size_t i = 0; i < node->children.size(); ++i)
      add_hashes(node->children[i].get(), level - 1, start + i * span_of(level - 1), hashes);
    if (level == 1) node->known.hashes = hashes.substr(first);
    return;
  }
  hashes += *node->known.hashes;
}

uint64_t Blob::hash() const {
  if (!root_) return size_ == 0 ? 0 : checksum("", size_);
  Node::Known& known = root_->known;
  if (known.size == size_) return known.blob_hash;
  std::string hashes;
  add_hashes(root_.get(), height(), 0, hashes);
  known.size = size_;
  known.data_bytes = std::min(size_, hashes.size() / sizeof(uint64_t) * kChunkBytes);
  return known.blob_hash = checksum(hashes, size_);
}

uint64_t Blob::data_bytes() const {
  hash();
  return root_ ? root_->known.data_bytes : 0;
}

std::string Blob::read(uint64_t offset, uint64_t count) const {
  std::string bytes(count, '\0');
  for (uint64_t done = 0; done < count;) {
    const uint64_t begin = (offset + done) % kChunkBytes;
    const uint64_t length = std::min(count - done, kChunkBytes - begin);
    if (const NodePtr& leaf = leaf_at(offset + done))
      leaf->chunk.read(begin, begin + length, &bytes[done]);
    done += length;
  }
  return bytes;
}

void Blob::write(uint64_t offset, const Slice& data) {
  if (data.empty()) return;
  if (offset + data.size() > size_) resize(offset + data.size());
  for (uint64_t done = 0; done < data.size();) {
    const uint64_t begin = (offset + done) % kChunkBytes;
    Slice piece = data.part(done, kChunkBytes - begin);
    Chunk& chunk = unshared(slot_to_change(offset + done)).chunk;
    done += piece.size();
    chunk.write(begin, std::move(piece));
  }
}

void Blob::resize(uint64_t size_bytes) {
  if (size_bytes == size_) return;
  // The chunk in which the shorter one ends gets another length, and so another hash.
  if (const uint64_t end = std::min(size_bytes, size_); end % kChunkBytes != 0 && !is_hole(end))
    unshared(slot_to_change(end)).chunk.clear(end % kChunkBytes, kChunkBytes);
  if (size_bytes == 0) root_.reset();
  int level = height();
  if (size_bytes < size_) cut_after(root_, level, size_bytes - 1);
  size_ = size_bytes;
  for (; root_ && level > height(); --level)
    root_ = root_->children.empty() ? nullptr : NodePtr(root_->children.front());
  for (; root_ && level < height(); ++level) root_ = std::make_shared<Node>(Node{{root_}});
}

std::optional<uint64_t> Blob::next_data(uint64_t offset) const {
  return offset < size_ ? first_leaf(root_.get(), height(), 0, offset) : std::nullopt;
}

Slice Blob::chunk(uint64_t offset) const {
  const NodePtr& leaf = leaf_at(offset);
  const std::optional<Slice> whole =
      leaf ? leaf->chunk.as_one_slice(length_at(offset)) : std::nullopt;
  return whole ? *whole : read(start_of_chunk(offset), length_at(offset));
}

bool Blob::has_chunk(uint64_t offset, std::string_view bytes) const {
  return bytes.size() == length_at(offset) && hash_chunk(offset, bytes) == hash_at(offset);
}

void Blob::update_chunk(uint64_t offset, std::string_view bytes,
                        const std::function<Slice()>& keep) {
  const uint64_t hash = hash_chunk(offset, bytes);
  if (hash == hash_at(offset)) return;
  NodePtr& leaf = slot_to_change(offset);
  leaf.reset();
  if (hash == 0) return;
  unshared(leaf).chunk.write(0, keep());
  leaf->known.chunk_hash = hash;
}

std::string Blob::Snapshot::read(uint64_t begin, uint64_t end) const {
  std::string bytes(end - begin, '\0');
  if (leaf_) leaf_->chunk.read(begin % kChunkBytes, end - start_of_chunk(begin), bytes.data());
  return bytes;
}

Blob::Snapshot Blob::snapshot(uint64_t offset) const {
  Snapshot snapshot;
  snapshot.leaf_ = leaf_at(offset);
  return snapshot;
}

void Blob::restore(const Snapshot& snapshot, uint64_t begin, uint64_t end) {
  if (snapshot.leaf_ == leaf_at(begin)) return;
  const uint64_t start = start_of_chunk(begin);
  Chunk& chunk = unshared(slot_to_change(begin)).chunk;
  if (!snapshot.leaf_) return chunk.clear(begin - start, end - start);
  chunk.copy_from(snapshot.leaf_->chunk, begin - start, end - start);
}

void Blob::for_each_unshared(const Blob& other, const std::function<void(uint64_t)>& visit) const {
  walk_unshared(Branch<Node>{root_.get(), height()},
                Branch<Node>{other.root_.get(), other.height()}, std::max(height(), other.height()),
                0, [&](uint64_t offset) {
                  if (offset < size_) visit(offset);
                });
}

void Blob::share_with(const Blob& other) {
  std::vector<uint64_t> alike;
  for_each_unshared(other, [&](uint64_t offset) {
    const NodePtr& own = leaf_at(offset);
    const NodePtr& theirs = other.leaf_at(offset);
    if (own && theirs && length_at(offset) == other.length_at(offset) &&
        own->chunk.is_stored_with(theirs->chunk))
      alike.push_back(offset);
  });
  for (const uint64_t offset : alike) slot_to_change(offset) = other.leaf_at(offset);
}

void Blob::for_each_difference(const Blob& other,
                               const std::function<void(uint64_t)>& visit) const {
  for_each_unshared(other, [&](uint64_t offset) {
    if (hash_at(offset) != other.hash_at(offset)) visit(offset);
  });
}

bool operator==(const Blob& a, const Blob& b) {
  if (a.size() != b.size()) return false;
  bool is_same = true;
  a.for_each_unshared(b, [&](uint64_t offset) {
    is_same = is_same && a.read(offset, a.length_at(offset)) == b.read(offset, b.length_at(offset));
  });
  return is_same;
}

bool is_all_zeros(std::string_view bytes) {
  return bytes.empty() ||
         (bytes[0] == 0 && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0);
}

}  // namespace recount
