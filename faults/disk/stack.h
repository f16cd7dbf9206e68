#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/bytes.h"

namespace recount::faults {

// Where in a program an operation was made. All operations from one place share one.
struct Stack {
  std::vector<std::string> frames;  // innermost first: "save (store.c:41)", or "gzip+0x4f2a"
  // The same for that place in every process and every run. 0 if the call was made by a script,
  // since the stack is then its interpreter's and names no place.
  uint64_t site = 0;

  RECOUNT_FIELDS(frames, site)
};

using StackPtr = std::shared_ptr<const Stack>;

}  // namespace recount::faults
