// Turns the frames of a real stack into the few that a reader needs. It does no I/O.
//
// A stack starts in plumbing: the C library or a language's own, which only passes the call on. Of
// that, the outermost frame is kept, since it is the call that the program made. What follows is
// the program, up to the code that started it.

#pragma once

#include <span>

#include "faults/disk/operation.h"

namespace recount::faults {

struct Frame {
  std::string binary;  // its file's name; empty for code that was made at run time
  uint64_t offset = 0;
  std::string function;  // empty if it is not known
  std::string source;    // "store.c:41", or empty
};

Stack stack_of(std::span<const Frame> innermost_first);

// Of C++ and Rust. Any other name stays as it is.
std::string demangled(const std::string& symbol);

}  // namespace recount::faults
