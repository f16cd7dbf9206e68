#pragma once

#include <set>

#include "faults/disk/metadata.h"

namespace recount::faults {

// What durable changes need of earlier ones, so that no file is lost on the way. It is gathered
// from the last change to the first.
class Foundations {
 public:
  explicit Foundations(const Metadata& metadata) : metadata_(metadata) {}

  bool include(const MetadataChange& change) const;
  void add(const MetadataChange& change);  // which is durable

 private:
  void place(const std::vector<Inode>& directories) {
    placed_.insert(directories.begin(), directories.end());
  }

  const Metadata& metadata_;
  std::set<Inode> placed_;   // these directories have to be where they were
  std::set<Inode> removed_;  // what was moved out of these has to be out
  std::set<DirectoryEntry> exchanged_;
  std::set<Serial> serials_;  // a part of a move needs the parts before it
};

}  // namespace recount::faults
