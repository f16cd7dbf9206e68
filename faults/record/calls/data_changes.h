// Operations on a file's contents that are worked out from what the mirror holds.

#pragma once

#include "faults/record/mirror.h"

namespace recount::faults {

// A write for each run of pages in which `real`, which lies at `offset`, differs from the mirror.
// `like` names the file, and gives the writes their other members.
void add_differences(Mirror& mirror, const Operation& like, uint64_t offset, std::string_view real);

// The same for a range of an open file, as far as both it and the mirror reach.
void add_differences(Mirror& mirror, const Operation& like, const Descriptor& file,
                     ByteRange range);

// Nothing if the file has that size.
void add_resize(Mirror& mirror, Operation like, uint64_t size_bytes);

// What a successful fallocate() has done.
void add_allocation(Mirror& mirror, const Operation& like, uint64_t mode, ByteRange range);

// What a clone into the file at `path` has done. It counts as the writes of a copy.
void add_clone(Mirror& mirror, const Operation& like, const std::string& path);

// Whatever makes the mirror's size and contents those of the file at `path`.
void catch_up(Mirror& mirror, const Operation& like, const std::string& path);

// Where the modelled file system would, takes a file whose sync has just failed back to its old
// data: the real file at `path`, and the mirror.
void undo_unsynced_writes(Mirror& mirror, Inode inode, const std::string& path);

}  // namespace recount::faults
