#pragma once

#include <map>
#include <optional>
#include <string>

#include "base/os/process.h"
#include "faults/stacks/frames.h"
#include "faults/stacks/go_table.h"

struct Dwfl;
struct Dwfl_Module;

namespace recount::faults {

// The debug information of one binary. It is read when it is first needed, in this process or a
// forked one, and even if the binary has been removed by then.
class SourceLines {
 public:
  explicit SourceLines(const std::string& path);
  const std::string& at(uint64_t offset);  // "store.c:41", or empty

 private:
  const std::string path_;
  const InheritedDescriptor file_;
  std::shared_ptr<Dwfl> dwfl_;
  Dwfl_Module* module_ = nullptr;
  std::map<uint64_t, std::string> known_;
};

// Names addresses. What it learns of a binary serves every process that runs it.
class Symbols {
 public:
  struct Found {
    Frame frame;
    std::shared_ptr<SourceLines> lines;  // if the frame's source is still to be looked up
  };
  Found frame_at(Dwfl* session, uint64_t address);

 private:
  struct Binary {
    std::optional<GoTable> go;
    std::shared_ptr<SourceLines> lines;
    std::map<uint64_t, Found> frames;  // by offset
  };

  std::map<std::string, Binary> binaries_;  // by path
};

}  // namespace recount::faults
