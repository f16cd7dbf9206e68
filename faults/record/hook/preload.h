#pragma once

#include <string>

#include "base/file.h"

namespace recount::faults {

// The library that reports a program's libfiu points. It is a part of recount's own file, so there
// is none to install, and no directory has to allow execution.
//
// The process that starts the program makes its own: from a new user namespace, the descriptors of
// a process outside cannot be opened.
class FiuHook {
 public:
  FiuHook();
  std::string path() const;  // for LD_PRELOAD

 private:
  Descriptor memory_;
};

}  // namespace recount::faults
