#pragma once

#include <string>

#include "base/os/process.h"

namespace recount::faults {

// The library that reports a program's libfiu points. It is a part of recount's own file, so there
// is none to install, and no directory has to allow execution.
//
// The program opens it through /proc, which needs a holder in the same user namespace, with no
// capability that the program lacks. So a process of its own holds it.
class FiuHook {
 public:
  FiuHook();
  const std::string& path() const { return path_; }  // for LD_PRELOAD

 private:
  Child holder_;
  std::string path_;
};

}  // namespace recount::faults
