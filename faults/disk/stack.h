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

  // To find a line can take seconds, so `frames` may lack them until a finding needs them.
  std::function<std::vector<std::string>()> find_lines;

  std::vector<std::string> with_lines() const { return find_lines ? find_lines() : frames; }
  RECOUNT_FIELDS(frames, site)
};

using StackPtr = std::shared_ptr<const Stack>;

}  // namespace recount::faults
