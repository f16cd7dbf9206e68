// One directory's file operations through all of its generations. Every crash state is built here.
//
// A kill leaves unsynced data in the page cache, so the disk model goes on through it. A power loss
// settles everything, and the model starts afresh from the files that are left. Serials count the
// operations since that start.

#pragma once

#include <map>
#include <span>
#include <vector>

#include "faults/disk/crash_states.h"
#include "torture/harness/recording.h"

namespace recount::torture {

struct TracedOperation {
  OperationPtr operation;
  uint64_t events_before = 0;                 // the size of the past
  faults::Fate fate = faults::Fate::durable;  // in the last crash that could touch it
};

class DiskTimeline {
 public:
  DiskTimeline(const Tree& durable, faults::FileSystem file_system);

  void apply(TracedOperation traced);
  void add_sync(const faults::Operation& sync) { disk_.add_sync(sync); }
  // Notes what a crash now does to each unsynced operation. A kill has no choices.
  void note_crash(const std::optional<faults::Choices>& choices);
  void start_afresh(const Tree& durable);

  faults::Dimensions dimensions() const { return disk_.dimensions(); }
  Tree after_kill() const { return disk_.current(); }
  Tree after_power_loss(const faults::Choices& choices) const {
    return disk_.after_power_loss(choices);
  }

  const faults::Disk& model() const { return disk_; }
  const std::vector<TracedOperation>& operations() const { return operations_; }
  size_t index_of(faults::Serial serial) const { return settled_count() + serial; }
  const faults::Operation& with_serial(faults::Serial serial) const;
  // By the number of operations before each, with the files that it started from.
  const std::map<size_t, Tree>& fresh_starts() const { return fresh_starts_; }

  // By the same numbers, what the power loss before a fresh start had kept, if it lost anything.
  const std::map<size_t, faults::Choices>& power_losses() const { return power_losses_; }

 private:
  size_t settled_count() const { return fresh_starts_.rbegin()->first; }

  faults::FileSystem file_system_;
  faults::Disk disk_;
  std::vector<TracedOperation> operations_;
  std::map<size_t, Tree> fresh_starts_;
  std::map<size_t, faults::Choices> power_losses_;
};

}  // namespace recount::torture
