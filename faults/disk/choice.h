#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace recount::faults {

// Counts the operations that a Disk has been given, from 0.
using Serial = uint64_t;

// Names a file or directory for as long as one Disk lives. 0 is the recorded directory.
using Inode = uint32_t;

// The directory that holds the recorded one. Its only entry is that, with the name kRootName.
constexpr Inode kAboveRoot = ~Inode{0};
constexpr const char* kRootName = ".";
// Any other file or directory on the same file system. Only a sync names it.
constexpr Inode kOutside = kAboveRoot - 1;

// One thing that a power loss leaves open.
// Option 0 is what was durable, and option i + 1 what `serials[i]` made of it.
struct Dimension {
  enum class Subject : uint8_t { names, size, block };

  std::vector<Serial> serials;
  bool may_be_garbage = false;  // then there is one more option, after those
  Subject subject = Subject::names;
  Inode inode = 0;  // of a size or a block
  uint64_t block = 0;

  uint32_t newest() const { return static_cast<uint32_t>(serials.size()); }
  uint32_t options() const { return newest() + (may_be_garbage ? 2 : 1); }
};

// An option for each dimension.
using Choices = std::vector<uint32_t>;

constexpr Serial kNoSerial = UINT64_MAX;

// The choices that are still to be used, as the parts of a disk take theirs in turn. A part
// changes a choice that the others rule out to the one that it uses instead.
class ChoiceReader {
 public:
  explicit ChoiceReader(Choices& choices, size_t first = 0) : choices_(choices), next_(first) {}
  uint32_t& take() { return choices_.at(next_++); }

 private:
  Choices& choices_;
  size_t next_;
};

// The operations that were complete when a sync began.
struct Cover {
  Serial below = 0;
  std::vector<Serial> except;

  bool has(Serial serial) const {
    return serial < below && std::find(except.begin(), except.end(), serial) == except.end();
  }
};

// What the name changes that a power loss has kept mean for a file.
struct OrderBounds {
  Serial kept_below = 0;         // every truncation before this is kept
  Serial lost_from = kNoSerial;  // every new size from this on is lost
  bool may_be_logged = false;    // a log may have the file, as it was at no single time
};

}  // namespace recount::faults
