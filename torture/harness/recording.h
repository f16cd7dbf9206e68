#pragma once

#include <string>
#include <vector>

#include "base/process.h"
#include "base/scratch.h"
#include "faults/disk/disk.h"

namespace recount::torture {

struct Program {
  std::vector<std::string> command;
  std::string data;
  std::string check;
  std::vector<std::string> ignored;
};

// What one real run of a program did.
struct Recorded {
  std::string root;
  faults::Disk start;
  std::vector<faults::Operation> operations;
  std::string output;
  Exit exit;
};

// Throws if the trace is incomplete, or changes nothing.
Recorded record_program(const Program& program, faults::FileSystem file_system,
                        const Scratch& scratch);

// Goes through the positions of a trace, forwards only.
struct Cursor {
  explicit Cursor(const Recorded& whole) : recorded(whole), disk(whole.start) {}

  void advance_to(size_t wanted);
  Tree files(const faults::Choices& choices) const;

  const Recorded& recorded;
  faults::Disk disk;
  size_t position = 0;
  std::string_view output;
  std::vector<size_t> indexes;  // by serial
};

}  // namespace recount::torture
