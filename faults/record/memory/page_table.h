#pragma once

#include <sys/types.h>

#include <optional>
#include <vector>

#include "faults/disk/operation.h"

namespace recount::faults {

// The parts of a range of addresses that a process has touched: those that are in its page table.
// Nothing if that cannot be read.
std::optional<std::vector<ByteRange>> touched_pages(pid_t process, ByteRange addresses);

// The same by reading an entry for every page, which is all that Linux has before 6.7.
std::optional<std::vector<ByteRange>> touched_pages_one_by_one(pid_t process, ByteRange addresses);

}  // namespace recount::faults
