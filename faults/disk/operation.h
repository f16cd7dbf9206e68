// A trace is a series of operations. They name files by number and not by path, so a write means
// the same file however that is renamed, linked or removed. Paths are kept only to show to people.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/tree.h"

namespace recount::faults {

// Names a file or directory for as long as one Disk lives. 0 is the root.
using Inode = uint32_t;

struct DirectoryEntry {
  Inode directory = 0;
  std::string name;

  friend bool operator==(const DirectoryEntry&, const DirectoryEntry&) = default;
};

// One system call that changed or synced something below the recorded directory.
struct Operation {
  enum class Kind : uint8_t {
    create,    // `entry` names the new `inode`; with no name, it is an O_TMPFILE
    link,      // `entry` names `inode` too
    unlink,    // `entry` no longer names `inode`
    rename,    // `inode` moves from `entry` to `target`
    exchange,  // `entry` and `target` swap
    write,
    truncate,  // to `offset` bytes, shorter or longer
    sync,
    sync_all,
    output,  // `offset` bytes have now gone to the output file; the disk is unchanged
  };

  Kind kind = Kind::write;
  Inode inode = 0;
  DirectoryEntry entry;
  DirectoryEntry target;
  Node::Kind node = Node::Kind::file;
  uint64_t offset = 0;
  std::string data;  // of a write or output; of a creation, what is durable from the start

  bool synchronous = false;  // a write under O_SYNC or O_DSYNC
  bool failed = false;       // a sync that returned an error
  uint64_t overlapped = 0;   // disk operations that returned while a sync ran; it covers none

  // For people.
  std::string path;
  std::string target_path;
  std::vector<std::string> stack;

  bool moves_name() const { return kind == Kind::rename || kind == Kind::exchange; }
  bool changes_names() const {
    return kind == Kind::create || kind == Kind::link || kind == Kind::unlink || moves_name();
  }
  bool changes_data() const { return kind == Kind::write || kind == Kind::truncate; }
  bool changes_files() const { return changes_names() || changes_data(); }
  bool syncs() const { return kind == Kind::sync || kind == Kind::sync_all; }

  std::string describe() const;  // "write to redo/000003.log (512 bytes at 1024)"
};

}  // namespace recount::faults
