// A trace is a series of operations. They name files by number and not by path, so a write means
// the same file however that is renamed, linked or removed. Paths are kept only to show to people.

#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "faults/disk/choice.h"
#include "faults/tree/tree.h"

namespace recount::faults {

// Where in a program an operation was made. All operations from one place share one.
struct Stack {
  std::vector<std::string> frames;  // innermost first: "save (store.c:41)", or "gzip+0x4f2a"
  // The same for that place in every process and every run. 0 if the call was made by a script,
  // since the stack is then its interpreter's and names no place.
  uint64_t site = 0;

  // To find a line can take seconds, so `frames` may lack them until a finding needs them.
  std::function<std::vector<std::string>()> find_lines;

  std::vector<std::string> with_lines() const { return find_lines ? find_lines() : frames; }
  RECOUNT_FIELDS(frames, site)
};

using StackPtr = std::shared_ptr<const Stack>;

struct DirectoryEntry {
  Inode directory = 0;
  std::string name;

  friend bool operator==(const DirectoryEntry&, const DirectoryEntry&) = default;
  friend bool operator<(const DirectoryEntry& a, const DirectoryEntry& b) {
    return std::tie(a.directory, a.name) < std::tie(b.directory, b.name);
  }
  RECOUNT_FIELDS(directory, name)
};

constexpr int kAtomicWrite = 0x40;  // RWF_ATOMIC, which older headers lack

// What is known of a write under O_DIRECT, which goes to the disk before it returns.
struct DirectWrite {
  std::vector<ByteRange> unwritten;  // its pages that were a hole, or only allocated
  bool is_atomic = false;
  bool may_be_shared = false;  // its file has been cloned or copied, or is such a copy

  bool was_unwritten(uint64_t offset) const;
  RECOUNT_FIELDS(unwritten, is_atomic, may_be_shared)
};

// One change to something below the recorded directory, or a sync of it.
struct Operation {
  // Saved recordings hold these by number, so new ones go last.
  enum class Kind : uint8_t {
    create,    // `entry` names the new `inode`; with no name, it is an O_TMPFILE or still outside
    link,      // `entry` names `inode` too
    unlink,    // `entry` no longer names `inode`
    rename,    // `inode` moves from `entry` to `target`
    exchange,  // `entry` and `target` swap
    write,
    truncate,  // to `offset` bytes, shorter or longer
    sync,
    sync_all,
    output,      // `offset` bytes have now gone to its stream; the disk is unchanged
    move_in,     // `inode` comes from outside to `entry`, in place of what was there
    move_out,    // it goes from `entry` to outside, with all that it holds
    attributes,  // those that are given change
    allocate,    // or any other fallocate(); what the program sees of it comes next
  };
  enum class Way : uint8_t {
    plain,
    synchronous,
    mapped,
    asynchronous,
    undoing,  // the file system's own, after a failed sync
    flagged,  // a sync that the flag S or D of chattr asks for
  };

  Kind kind = Kind::write;
  Inode inode = 0;
  DirectoryEntry entry;
  DirectoryEntry target;
  Node::Kind node = Node::Kind::file;
  uint64_t offset = 0;
  Slice data;  // of a write or output
  bool is_error_output = false;

  // A creation's are durable from the start.
  Blob content;
  Attributes attributes;
  // The time that it gives to its file or, if it changes names, to their directories.
  std::optional<int64_t> modified_ns;

  ByteRange range;  // of a sync or an allocation

  // Of a write under O_DIRECT, and of the sync that O_DSYNC makes a part of it.
  std::optional<DirectWrite> direct;

  // Of a sync or an asynchronous write: the disk operations that came while it ran. They precede
  // the sync, which covers none of them, and they follow the write.
  uint64_t overlapped = 0;

  // Of a sync.
  bool data_only = false;
  bool failed = false;
  // It does not cover these writes, which were not complete. Each is that many disk operations
  // back.
  std::vector<uint64_t> in_flight;

  bool exchanges = false;    // a move in has put the old file outside
  bool was_outside = false;  // it was done at some earlier time, before its file came in
  bool was_synced = false;   // and then its name was made durable or, with no name, its file
  bool goes_on = false;      // it and the next are one step of the program: no crash parts them

  Way way = Way::plain;

  // For people.
  std::string path;
  std::string target_path;
  StackPtr stack;  // may be null

  bool moves_name() const { return kind == Kind::rename || kind == Kind::exchange; }
  bool gives_name() const { return changes_names() && kind != Kind::unlink; }
  bool changes_names() const {
    return kind == Kind::create || kind == Kind::link || kind == Kind::unlink || moves_name() ||
           kind == Kind::move_in || kind == Kind::move_out;
  }
  bool changes_data() const { return kind == Kind::write || kind == Kind::truncate; }
  bool changes_files() const {
    return changes_names() || changes_data() || kind == Kind::attributes;
  }
  bool syncs() const { return kind == Kind::sync || kind == Kind::sync_all; }

  std::string describe() const;  // "write to redo/000003.log (512 bytes at 1024)"

  // A saved recording keeps `content`, `stack` and `direct` beside these.
  RECOUNT_FIELDS(kind, inode, entry, target, node, offset, data, is_error_output, attributes,
                 modified_ns, range, data_only, failed, overlapped, in_flight, exchanges,
                 was_outside, was_synced, goes_on, way, path, target_path)
};

}  // namespace recount::faults
