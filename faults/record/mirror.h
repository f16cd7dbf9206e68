// The recorded directory as the trace so far describes it, and which real file each of its inodes
// is. Every operation goes into the trace through here.
//
// Real files are known by device and inode number, so relative paths, duplicated and inherited
// descriptors, hard links and renames need no bookkeeping. A file that leaves the directory stays
// known, and what is done to it stays recorded, since it may come back.

#pragma once

#include <map>
#include <set>

#include "faults/disk/disk.h"
#include "faults/record/trace.h"
#include "faults/tracee/tracee.h"

namespace recount::faults {

// What was complete at some time. Disk operations are counted from the start of this trace.
struct Completed : Cover {
  uint64_t outside_changes = 0;
};

class Mirror {
 public:
  // `disk` describes the directory as it is now, and has to outlive the mirror.
  Mirror(const Disk& disk, const RecordOptions& options, Trace& trace);

  const RecordOptions& options() const { return options_; }
  const Metadata& names() const { return names_; }
  const Blob& content(Inode inode) const { return files_.at(inode).content; }

  std::optional<Inode> known(const FileId& id) const;
  std::optional<Inode> known(const Status& status) const {
    return status ? known(id_of(*status)) : std::nullopt;
  }
  bool is_on_our_device(const Status& status) const {
    return status && devices_.contains(status->st_dev);
  }
  // What is written there may be an answer, which has to come after the stores that it speaks of.
  bool may_be_answer(const Status& status) const {
    return options_.output_size && status && S_ISFIFO(status->st_mode);
  }
  bool is_output(const Status& status) const {
    return status && (id_of(*status) == output_ || id_of(*status) == error_output_);
  }
  void bind(Inode inode, const FileId& id) {
    inodes_[id] = inode;
    if (inode != kAboveRoot) devices_.insert(id.first);
  }
  void forget(const FileId& id) { inodes_.erase(id); }  // its number has gone to a new file

  // Nothing if the name is outside, or ignored. The first goes by the real directory, and the
  // last, which takes a path with no links in it, by the mirror.
  std::optional<DirectoryEntry> entry_of(const std::string& path) const;
  std::optional<DirectoryEntry> entry_in(Inode directory, const std::string& name) const;
  std::optional<DirectoryEntry> entry_by_names(const std::string& absolute_path) const;

  std::string path_of(Inode inode) const;
  std::string path_of(const DirectoryEntry& entry) const;
  std::string real_path_of(Inode inode) const { return join_path(root_, path_of(inode)); }
  const std::string& root() const { return root_; }

  // Both are empty unless the options keep attributes.
  Attributes attributes_of(const Status& status) const;
  std::optional<int64_t> time_of(const Status& status) const {
    return attributes_of(status).modified_ns;
  }

  // The result is its index in the trace. `shown_at` is where a nameless file is about to be.
  size_t add(Operation operation);
  Inode add_creation(Operation creation, const DirectoryEntry& shown_at);
  void add_output(const struct stat& stream, Slice data);
  // Puts the output that has no file into the trace, as far as it has come. That belongs before an
  // operation that may be its consequence, and after one that may be its cause.
  void note_output();
  void note_unobserved(std::string what) { trace_.unobserved.insert(std::move(what)); }
  void note_lookup(const std::string& path, bool opens) { trace_.lookups[path] |= opens; }
  void note_pass(std::string point) { trace_.passes.push_back({std::move(point), trace_size()}); }
  void note_other_point(std::string point) { trace_.other_points.insert(std::move(point)); }
  void note_lack_of_space() { trace_.has_run_out_of_space = true; }
  Reach& reach() { return trace_.reach; }
  void note_mapped(Inode inode) { mapped_.insert(inode); }  // for writing
  void note_clone(std::optional<Inode> end) {
    if (end) files_.at(*end).may_be_shared = true;
  }
  bool may_be_shared(Inode inode) const { return files_.at(inode).may_be_shared; }
  void note_shift(Inode inode) {
    note_unobserved(
        fmt::format("writes to {} that land where its data was before a shift", path_of(inode)));
  }
  void finish();

  // What the file goes back to if a sync of it fails now. Null where it stays as it is.
  const Blob* after_failed_sync(Inode inode) const;

  Spool& spool() { return spool_; }  // for bytes that are about to be in the trace
  size_t trace_size() const { return trace_.operations.size(); }
  Operation& operation(size_t index) { return trace_.operations.at(index); }
  // No crash comes between the changes from that index on.
  void join_since(size_t index);

  // An asynchronous write is in the trace from its start, and no sync covers it until its end.
  struct Flight {
    size_t index;
    uint64_t number;
  };
  Flight begin_write(Operation write);
  void end_write(const Flight& flight, uint64_t written_bytes);

  // The range less the writes in flight, whose bytes the real file may not have yet.
  std::vector<ByteRange> parts_at_rest(Inode inode, ByteRange range) const;

  Completed now() const;
  uint64_t count_outside_change() { return outside_changes_++; }
  void add_sync(Operation sync, const Cover& at_its_start);
  void add_sync_outside(const struct stat& status, const Operation& sync,
                        const Cover& at_its_start);

 private:
  struct MirroredFile {
    Blob content;
    std::optional<Blob> synced;         // only where a failed sync would go back to it
    std::vector<DirectoryEntry> homes;  // its names, the newest last; or else the last that it had
    bool may_be_shared = false;
  };

  void apply_to_content(const Operation& operation);
  void follow_synced_content(const Operation& operation);
  void apply_to_names(const Operation& operation);
  void add_flagged_syncs(size_t name_change);
  void leave_home(Inode inode, const DirectoryEntry& entry);
  void enter_home(Inode inode, const DirectoryEntry& entry);

  const Disk& disk_;
  const RecordOptions& options_;
  Trace& trace_;
  const std::string root_;
  Spool spool_;
  Metadata names_;
  std::vector<MirroredFile> files_;
  std::map<FileId, Inode> inodes_;
  std::optional<FileId> output_;
  std::optional<FileId> error_output_;
  std::set<dev_t> devices_;  // overlayfs may give its files other numbers than its directories

  std::set<Inode> mapped_;
  std::map<uint64_t, size_t> in_flight_;  // the index of each, by its number
  uint64_t disk_operations_ = 0;
  uint64_t outside_changes_ = 0;
  uint64_t output_bytes_ = 0;
  uint64_t error_output_bytes_ = 0;
  uint64_t recorded_bytes_ = 0;
};

}  // namespace recount::faults
