// Finds the syncs that would have prevented a failure, and proves them.
//
// The crash must be at the start of its failure, so its last moment is the one that depends on what
// was lost. A sync is put into the trace just before that moment or, if the lost data was renamed
// into place on the way, before that rename. It is a remedy only if the same crash is then no
// violation.

#pragma once

#include "torture/findings/trials.h"

namespace recount::torture {

class Remedy {
 public:
  struct Sync {
    faults::Operation call;  // its path is the one that the file has at that time
    OperationPtr lost;       // for which it is there
  };

  // Nothing if no sync helps, as when nothing is lost.
  static std::optional<Remedy> prove(const TriedCrash& crash, Trials& trials);

  // Adds the syncs that the same moment needs besides, should all that is unsynced be lost.
  void complete(Trials& trials);

  const Sync& first() const { return syncs_.front(); }
  const Timeline& place() const { return before_; }  // the syncs come before its next moment
  std::string describe() const;                      // "fsync f before …"

 private:
  Remedy(const Timeline& at, size_t place) : before_(at.at(place)), end_(at.position()) {}

  Timeline with_syncs() const;  // at the crash
  bool add_sync_for(const TriedCrash& crash);
  std::vector<faults::Inode> what_could_cover(faults::Serial serial) const;

  Timeline before_;  // the place, with the syncs so far
  size_t end_;
  std::vector<Sync> syncs_;
  bool needs_more_ = false;
};

}  // namespace recount::torture
