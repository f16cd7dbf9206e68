#pragma once

#include <map>
#include <optional>
#include <string>

#include "faults/record/frames.h"
#include "faults/record/go_table.h"

struct Dwfl;

namespace recount::faults {

// Names addresses. What it learns of a binary serves every process that runs it.
class Symbols {
 public:
  Frame frame_at(Dwfl* session, uint64_t address);

 private:
  struct Binary {
    std::optional<GoTable> go;
    std::map<uint64_t, Frame> frames;  // by offset
  };

  std::map<std::string, Binary> binaries_;  // by path
};

}  // namespace recount::faults
