// Which real paths a call touches. The trace itself goes by inodes, and has no need of them.

#pragma once

#include "faults/record/calls/syscall_decoder.h"

namespace recount::faults {

// At the entry of a call. To open a file for writing is no change yet.
std::vector<std::string> paths_to_be_changed(const Tracee& tracee,
                                             const SyscallDecoder::Call& call);
bool only_adds(const Tracee& tracee, const SyscallDecoder::Call& call);

// For a call that has succeeded.
void note_reach(const SyscallDecoder::Call& call, const std::string& root, Reach& reach);

}  // namespace recount::faults
