// What became of each file and symbolic link in the course of a recording. Times are indexes of its
// moments.

#pragma once

#include "torture/harness/recording.h"

namespace recount::torture {

struct FileLives {
  struct Contents {
    size_t at = 0;
    uint64_t hash = 0;
    uint64_t size_bytes = 0;
  };

  struct Life {
    std::optional<size_t> created_at;
    std::vector<size_t> changed_at;
    // Its first, its last, and those that it had when it was synced, renamed or linked.
    std::vector<Contents> settled;
    bool was_touched = false;

    std::vector<uint64_t> contents_since(size_t time) const;
    size_t last_change_before(size_t time) const;
  };

  // Of a file that was there at the start, was not empty, and is not there at the end.
  struct Removal {
    std::string path;
    faults::Inode inode = 0;
    size_t at = 0;
  };

  std::map<faults::Inode, Life> lives;
  std::map<std::string, std::set<faults::Inode>> holders;  // all that have had each path
  std::map<std::string, faults::Inode> at_end;
  std::map<std::string, faults::Inode> new_files;  // those of them whose path is new
  std::vector<Removal> removals;                   // in order

  static FileLives follow(const Tree& start, const Recording& recording);
  const Life& of(faults::Inode inode) const { return lives.at(inode); }
};

}  // namespace recount::torture
