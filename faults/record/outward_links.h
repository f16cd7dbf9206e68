#pragma once

#include "faults/record/mirror.h"

namespace recount::faults {

// The symbolic links in the recorded directory that lead out of it.
class OutwardLinks {
 public:
  OutwardLinks(const Mirror& mirror, Trace& trace) : mirror_(mirror), trace_(trace) {}

  void consider(Inode link);
  // Notes in the trace each link that leads to this file, or to a directory above it.
  void note_change_to(const std::string& outside_path);

 private:
  const Mirror& mirror_;
  Trace& trace_;
  std::map<std::string, Inode> links_;  // by where they lead
};

}  // namespace recount::faults
