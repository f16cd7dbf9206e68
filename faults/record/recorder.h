// Records what a process tree does to one directory, with no root and no change to the program.
//
// A seccomp filter stops the processes at the system calls that can change or sync a file, and a
// ptrace loop turns those into operations. A change that gets past it, such as one by another
// process, is caught afterwards: replaying the trace must give the real directory, byte for byte.

#pragma once

#include "faults/disk/disk.h"
#include "faults/record/trace.h"

namespace recount::faults {

// Runs `body` in a forked process, and records what it and its descendants do below the root,
// which `disk` must describe. When that process ends, those that it left are killed.
// The fork is made by a thread of its own, and the child reuses the stacks of all but that and the
// main thread: `body` must refer to nothing on them.
Trace record(const Disk& disk, const RecordOptions& options, const std::function<void()>& body);

// Throws, naming the file, unless `disk` has come to hold just what the real directory holds. A
// verdict on an incomplete trace would be worthless.
void check_complete(const Disk& disk, const RecordOptions& options);

// Why nothing can be recorded here and what would allow it; nothing if all is well.
std::optional<std::string> recording_obstacle();

}  // namespace recount::faults
