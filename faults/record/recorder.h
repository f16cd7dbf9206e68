// Records what a process tree does to one directory, with no root and no change to the program.
//
// A seccomp filter stops the processes at the system calls that can change or sync a file, and a
// ptrace loop turns those into operations. What gets past it, such as a store through a mapping, is
// caught afterwards: replaying the trace must give the real directory, byte for byte.

#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/process.h"
#include "faults/disk/disk.h"
#include "faults/record/injection.h"

namespace recount::faults {

// The most that one recording may write. All of it is held in memory.
constexpr uint64_t kMaxTraceBytes = uint64_t{2} << 30;

struct RecordOptions {
  std::string root;
  std::string output_path;  // an existing file, whose growth is put in order with the operations
  // Or the same for output that is no file: how many bytes of it there are by now.
  std::function<uint64_t()> output_size;
  std::vector<std::string> ignored;  // globs, for a path below the root or for its last part
  bool takes_stacks = false;
  std::optional<Injection> injection;
  Deadline deadline = kNever;  // all is killed then, but never in the middle of a recorded call
  int keep_fd = -1;            // the child inherits this one

  bool ignores(const std::string& path) const;
  Tree read_root() const;  // without what is ignored
};

struct Trace {
  std::vector<Operation> operations;
  Exit exit;
  std::string injected;  // what went wrong on purpose, if anything did

  // Ways of writing that the recorder cannot follow, and that were set up.
  std::set<Inode> mapped;
  std::string asynchronous_call;
};

// Runs `body` in a forked process, and records what it and its descendants do below the root,
// which `disk` must describe. When that process ends, those that it left are killed.
// The fork is made by a thread of its own, and the child reuses the stacks of all but that and the
// main thread: `body` must refer to nothing on them.
Trace record(const Disk& disk, const RecordOptions& options, const std::function<void()>& body);

// Throws, naming the file and the likely cause, unless `disk` has come to hold just what the real
// directory holds. A verdict on an incomplete trace would be worthless.
void check_complete(const Disk& disk, const RecordOptions& options, const Trace& trace);

// Why nothing can be recorded here and what would allow it; nothing if all is well.
std::optional<std::string> recording_obstacle();

}  // namespace recount::faults
