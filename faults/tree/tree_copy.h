// A directory that is made to hold one tree after another, while others change it in between.
//
// It remembers what it wrote last, so the next tree costs what differs from that, and what the
// others have changed. inotify says which files those are. It misses no way to write, since even a
// store through a mapping needs the file opened for writing.
//
// 1. A file that nobody has opened for writing is not read, and one with no event not looked at.
// 2. Nor is one whose writes were all seen; only their ranges are written again.
// 3. Any other file is compared with what it should hold.

#pragma once

#include <map>
#include <unordered_set>

#include "faults/tree/tree.h"

namespace recount {

// What some processes have done to one file, or may have.
struct SeenWrites {
  std::vector<ByteRange> ranges;
  uint64_t smallest_size = UINT64_MAX;
  bool is_complete = true;  // if not, they may have changed any of it
};
using WritesByFile = std::map<FileId, SeenWrites>;

class TreeCopy {
 public:
  explicit TreeCopy(std::string root) : root_(std::move(root)) {}

  const std::string& root() const { return root_; }
  // All who have changed the directory must have closed its files.
  void write(const Tree& tree);
  // Everything that others have written since the last write().
  void note_writes(WritesByFile writes) { writes_ = std::move(writes); }
  // The next write() compares every file.
  void forget();

  bool has_found_unseen_writes() const { return !trusts_writes_; }
  uint64_t bytes_read() const { return bytes_read_; }  // by the last write()

 private:
  struct Followed {
    Node node;
    int watch = -1;
    ino_t inode = 0;
  };
  // Their masks, by watch.
  struct Events : std::map<int, uint32_t> {
    uint32_t of(int watch) const { return contains(watch) ? at(watch) : 0; }
    bool are_incomplete() const { return contains(-1); }
  };

  Events take_events();
  std::unordered_set<std::string_view> find_untouched(const Tree& tree, const Events& events) const;
  std::optional<KnownContent> content_of(const Followed& file, uint32_t events,
                                         const struct stat& status);
  void audit(const Tree& tree);
  void follow(const Tree& tree, const std::unordered_set<std::string_view>& known);
  int add_watch(const std::string& path, uint32_t mask);

  const std::string root_;
  Descriptor inotify_;
  std::map<std::string, Followed> files_;
  std::vector<int> directories_;  // their watches; empty unless every one has one
  std::optional<WritesByFile> writes_;
  bool has_relied_on_writes_ = false;  // in this write()
  uint64_t writes_relied_on_ = 0;
  uint64_t next_audit_ = 1;
  bool trusts_writes_ = true;
  uint64_t bytes_read_ = 0;
};

}  // namespace recount
