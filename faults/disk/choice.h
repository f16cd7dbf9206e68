#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace recount::faults {

// Counts the operations that a Disk has been given, from 0.
using Serial = uint64_t;

// One thing that a power loss leaves open: a block, a file's size, or a directory operation.
// Option 0 is what was durable, and option i + 1 what `serials[i]` made of it.
struct Dimension {
  std::vector<Serial> serials;
  bool may_be_garbage = false;  // then there is one more option, after those

  uint32_t newest() const { return static_cast<uint32_t>(serials.size()); }
  uint32_t options() const { return newest() + (may_be_garbage ? 2 : 1); }
};

// An option for each dimension.
using Choices = std::vector<uint32_t>;

// The choices that are still to be used, as the parts of a disk take theirs in turn.
class ChoiceReader {
 public:
  explicit ChoiceReader(const Choices& choices) : choices_(choices) {}
  uint32_t take() { return choices_.at(next_++); }

 private:
  const Choices& choices_;
  size_t next_ = 0;
};

}  // namespace recount::faults
