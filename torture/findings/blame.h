#pragma once

#include <map>
#include <string>
#include <vector>

#include "faults/disk/crash_states.h"
#include "faults/disk/operation.h"

namespace recount::torture {

// Why a program's crash state fails its check, and what would have prevented that.
struct Blame {
  std::string cause;    // the same for one mistake, however often the program makes it
  std::string summary;  // "the write to f.gz is lost"
  std::vector<std::string> lines;
  std::string remedy;
};

// For a power loss after `position` operations, whose losses are all needed for the failure.
// `fates` is by index into `operations`, and something is lost.
Blame blame_losses(const std::vector<faults::Operation>& operations, size_t position,
                   const std::map<size_t, faults::Fate>& fates);

// For a state in which nothing is lost, and that has failed ever since that operation.
Blame blame_order(const std::vector<faults::Operation>& operations, size_t index);

}  // namespace recount::torture
