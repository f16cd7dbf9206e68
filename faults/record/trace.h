// What the recorder is asked to do, and what it gives back.

#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/os/process.h"
#include "faults/disk/guarantees.h"
#include "faults/disk/operation.h"
#include "faults/record/injection.h"

namespace recount::faults {

// The most that one recording may write. It is kept on disk, and the model of it in memory.
constexpr uint64_t kMaxTraceBytes = uint64_t{64} << 30;
constexpr uint64_t kMaxCallBytes = uint64_t{2} << 30;  // Linux writes no more in one call

// Gets the real path of what a call is about to change, unless the call only writes to a recorded
// file. It `only_adds` if it appends, or sets a time. If this throws, the call is not made, and the
// recording ends with that error.
using BeforeChange = std::function<void(const std::string& path, bool only_adds)>;

struct RecordOptions {
  std::string root;
  // An existing file or a terminal. What is written there is put in order with the operations.
  std::string output_path;
  std::string error_output_path;  // the same, for a second stream
  // Or the same for output that is no file: how many bytes of it there are by now.
  std::function<uint64_t()> output_size;
  std::vector<std::string> ignored;  // globs, as for names_path()
  bool keeps_attributes = false;
  std::string mapping_obstacle;  // if not empty, why stores through a mapping allow no verdict
  bool takes_stacks = false;
  bool lists_calls = false;    // that could be made to fail
  bool lists_reads = false;    // among those, with opens and closes. Each costs the program a stop
  bool lists_lookups = false;  // of any path; the program then stops at many more calls
  std::string point_glob;      // of the libfiu points that are followed; empty for none
  std::optional<Injection> injection;
  // Where the file system would, a failed sync takes the file back to its old data. A database's
  // promise does not say what a kill may lose after that, so this is for programs.
  bool may_undo_writes = false;
  std::function<uint64_t()> steps_begun;  // for an injection that waits for a step
  std::function<void()> on_injection;
  BeforeChange before_change;  // it needs keeps_attributes
  // Recorded processes are in the background, where the terminal stops any that would use it. This
  // is asked to bring such a group forward; if it cannot, there is no recording.
  std::function<bool(pid_t group)> lend_terminal;
  TimeLimit time_limit;  // all is killed then, but never in the middle of a recorded call
  // The limit moves by the time that the recorder takes, up to this.
  Clock::duration max_delay{};
  int stop_fd = -1;  // once this can be read, the time is up
  int keep_fd = -1;  // the child inherits this one

  bool stops_at_reads() const {
    return lists_reads || (injection && takes_reads(injection->among));
  }
  bool ignores(const std::string& path) const;
  // Without what is ignored; empty if the root is gone. What it has of `like` is not stored again.
  Tree read_root(const Tree& like = {}) const;
};

// A call that an Injection counts.
struct FailableCall {
  std::string name;
  CallKind kind = CallKind::write;
  size_t position = 0;  // the operations before it
  uint64_t step = 0;    // that had begun
  std::string path;
  std::optional<Inode> inode;
  bool needs_space = false;
  bool can_be_short = false;
  std::optional<ByteRange> read;  // what it asks for

  // Of a write that was made to fail. One that copies from a file has no bytes to show.
  bool writes = false;
  uint64_t offset = 0;
  std::string bytes;

  bool syncs() const { return kind == CallKind::sync; }
  RECOUNT_FIELDS(name, kind, position, step, path, inode, needs_space, can_be_short, read)
};

// SIGSEGV, SIGABRT and their like: what a process dies of when it has gone wrong by itself.
bool is_fault_signal(int signal);

// Of a recorded process, by such a signal.
struct Death {
  int signal = 0;
  std::string process;  // its name
  bool follows_failed_call = false;
  bool has_used_the_root = false;  // by a call that is recorded
};

// What a program has done to names at the edge of the root. Known only where calls are listed.
struct Reach {
  bool crosses_edge = false;        // by a rename or a link; or the root's own name has changed
  std::set<std::string> moved_out;  // the real paths that names have gone to
};

// A fault point was passed after that many operations or, in a recording, moments.
struct PointPass {
  std::string point;
  size_t position = 0;
};

struct Trace {
  std::vector<Operation> operations;
  Exit exit;
  std::vector<Death> deaths;
  Reach reach;
  std::string injected;  // what went wrong on purpose, if anything did
  std::optional<FailableCall> failed_call;
  std::vector<FailableCall> calls;
  std::vector<PointPass> passes;
  std::set<std::string> other_points;   // that were passed, and are not followed
  std::map<std::string, bool> lookups;  // by real path: whether it was opened

  bool has_run_out_of_space = false;  // on any file; complete only where lookups are listed
  // What may have left states that the operations do not give: "stores to db between system calls".
  std::set<std::string> unobserved;
  std::set<std::string> outward_links;  // symbolic links that led writes out of the root
};

// Throws the error of a recording that cannot be trusted to hold every write and sync.
[[noreturn]] void refuse_to_follow(std::string_view what);

}  // namespace recount::faults
