#pragma once

#include <functional>
#include <string>
#include <vector>

#include "redo/format.h"

namespace recount::redo {

// Where a block lies.
struct Place {
  uint64_t segment = 0;
  uint64_t offset = 0;
};

// The shape of a log that has been read.
struct LogEnd {
  std::vector<Segment> segments;     // in use, in order; the log goes on in the last
  Lsn next;                          // the first block that is not there
  uint64_t offset = 0;               // where that would start, in the last segment
  uint64_t torn_bytes = 0;           // what follows there
  Lsn durable;                       // the durable mark: blocks below it are known to be on disk
  Place unproven;                    // the first block at or past the mark, or else the end
  std::vector<std::string> surplus;  // files that a crash left, and nothing needs
};

using BlockVisitor = std::function<void(const Block&, const Place&)>;

// Visits the blocks from `checkpoint` on, and changes nothing.
//
// The log ends at the first block that is missing or invalid. That is a torn tail unless the
// checkpoint, or a later block, says that it was once durable: then it is damage, and this throws
// an error that names file and offset. So does a missing segment.
LogEnd read_log(const std::string& directory, Lsn checkpoint, const BlockVisitor& visit);

}  // namespace recount::redo
