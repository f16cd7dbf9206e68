// What is not yet durable in the files that are outside the recorded directory, or ignored.
//
// Any of those on the same file system may be moved in, and is then only as durable as it was made
// there. Few ever are, so their writes are not recorded. It is enough to know where they were
// written since their last sync, and to keep a copy of bytes just before they are overwritten.

#pragma once

#include <map>
#include <memory>
#include <set>

#include "faults/record/mirror.h"

namespace recount::faults {

class Outside {
 public:
  // No more than this is kept of one file's older bytes.
  static constexpr uint64_t kMaxKeptBytes = uint64_t{64} << 20;

  // A write or, if it `resizes`, a truncation to the end of its range.
  struct Change {
    ByteRange range;
    bool resizes = false;
    uint64_t number = 0;
    std::optional<std::string> data;  // if it may have been overwritten
  };
  struct Past {
    Blob durable;
    std::vector<Change> changes;  // through calls; a mapping may have changed anything
    bool lacks_versions = false;
  };

  explicit Outside(Mirror& mirror) : mirror_(mirror) {}

  // Whether it is a file that could still be moved or linked in.
  bool may_come_in(const Status& status) const;
  void made_nameless(const struct stat& status) { state_of(status); }
  void forget(const FileId& file);

  // In these, `path` leads to the file and `status` is its own.
  void will_change(const std::string& path, const struct stat& status, uint64_t from_offset);
  void will_be_mapped(const std::shared_ptr<const Descriptor>& file);
  void will_change_attributes(const struct stat& status);
  void wrote(const FileId& file, ByteRange range);
  void resized(const FileId& file, uint64_t size_bytes);
  void synced(const std::string& path, const struct stat& status, const Operation& sync,
              const Completed& start);
  void synced_all();

  // Of entries in outside directories.
  void named(const std::string& path);
  void removed(const std::string& path);
  void renamed(const std::string& from, const std::string& to, bool replaces);
  bool has_durable_name(const FileId& directory, const std::string& name) const;
  bool has_unsynced_removal(const FileId& directory) const;

  // Of a file that has come in.
  bool was_synced(const FileId& file) const { return synced_.contains(file); }
  std::optional<Attributes> take_attributes(const FileId& file);  // as durable, if they changed
  std::optional<Past> take_past(const FileId& file, const Blob& content);  // none: too much is gone

 private:
  struct FileState {
    uint64_t durable_size = 0;
    std::optional<Blob> durable;  // from the first time that any of it was to be overwritten
    std::vector<Change> changes;
    uint64_t written_up_to = 0;
    uint64_t kept_bytes = 0;  // of the changes
    bool was_mapped = false;
    std::weak_ptr<const Descriptor> mapped;  // to read it after a sync of the whole file system
  };
  struct DirectoryState {
    std::set<std::string> new_names;
    bool has_removal = false;
  };

  FileState& state_of(const struct stat& status);
  DirectoryState* directory_of(const std::string& path);
  static void keep_durable(FileState& state, const std::string& path, const struct stat& status);
  static void keep_writes(FileState& state, const std::string& path, const struct stat& status);
  static void settle(FileState& state, const std::string& path, const struct stat& status,
                     ByteRange range, uint64_t before_number);

  Mirror& mirror_;
  std::map<FileId, FileState> files_;
  std::map<FileId, DirectoryState> directories_;
  std::map<FileId, Attributes> attributes_;
  std::set<FileId> synced_;
};

// The symbolic links in the recorded directory that lead out of it.
class OutwardLinks {
 public:
  OutwardLinks(const Mirror& mirror, Trace& trace) : mirror_(mirror), trace_(trace) {}

  void consider(Inode link);
  // Notes in the trace each link that leads to this file, or to a directory above it.
  void note_change_to(const std::string& outside_path);

 private:
  const Mirror& mirror_;
  Trace& trace_;
  std::map<std::string, Inode> links_;  // by where they lead
};

}  // namespace recount::faults
