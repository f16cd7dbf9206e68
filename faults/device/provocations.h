// What the kernel would have to do, and when, for a power loss to leave one of the model's states.
//
// A block survives if it is written back after the write that it is to hold, and before the next. A
// size survives if the file's last block is written back while the file has that size; if the data
// is not to survive, that write is slow. Names survive if the journal is committed after them.
//
// All of this only aims. Whatever state comes of it is one that the file system really gave.

#pragma once

#include <compare>
#include <set>

#include "faults/disk/disk.h"

namespace recount::faults {

using Operations = std::vector<std::shared_ptr<const Operation>>;  // by serial

// A time in a replay: an operation is done, or a write has got as far as this offset.
struct Progress {
  Serial serial = 0;
  uint64_t offset = UINT64_MAX;

  friend auto operator<=>(const Progress&, const Progress&) = default;
};

struct Provocation {
  // Those at one time come in this order.
  enum class Kind : uint8_t { write_back, slow_write_back, commit, sync_bystander };

  Progress after;
  Kind kind = Kind::write_back;
  Inode inode = 0;
  uint64_t block = 0;

  friend auto operator<=>(const Provocation&, const Provocation&) = default;
};

struct Provocations {
  std::set<Provocation> steps;
  // By write, its blocks that are not to survive. The write is then made as late as it could have
  // been and, if it is direct, those blocks stay in the disk's cache.
  std::map<Serial, std::set<uint64_t>> lost_blocks;
  // The kernel copies a write into its cache in folios, which are single pages if memory is short.
  // A folio is written back whole.
  bool writes_by_page = true;

  friend auto operator<=>(const Provocations&, const Provocations&) = default;
};

// `disk` has taken the operations, and its blocks are pages. Several orders may lead to one state,
// and the file system may rule some out, so each `variant` is another try. The first is the
// likeliest.
Provocations provocations_for(const Disk& disk, const Operations& operations,
                              const Choices& choices, uint64_t variant);

}  // namespace recount::faults
