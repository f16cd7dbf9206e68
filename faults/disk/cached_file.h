// One file as the disk model sees it: what is durable, and every later version of each block and
// of the size.
//
// The kernel writes blocks back whenever it likes, and the size apart from them. So after a power
// loss each block is at any one of its versions, and the size is any that the file had or any block
// boundary that a write passed. The file system's guarantees then rule some of those mixtures out.
// A version whose sync has failed stays open for good, since the kernel has marked its page clean.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "faults/disk/guarantees.h"
#include "faults/disk/operation.h"

namespace recount::faults {

// When something was changed.
struct Stamp {
  Serial serial = 0;
  std::optional<int64_t> modified_ns;

  void raise_to(const Stamp& other) {
    if (other.modified_ns && (!modified_ns || other.serial >= serial)) *this = other;
  }
};

class CachedFile {
 public:
  struct State {
    Blob content;
    Stamp stamp;  // of the last change that it holds
  };

  CachedFile(const Blob& durable, const Guarantees& guarantees)
      : guarantees_(&guarantees), durable_{durable}, current_{durable} {}

  void write(Serial serial, const Operation& write);
  void truncate(Serial serial, const Operation& truncation);
  void allocate(Serial serial, const Operation& allocation);

  // The result is the last operation whose size this sync had to make durable.
  std::optional<Serial> sync(const Cover& covers, ByteRange range = {});
  void fail_sync(const Cover& covers, ByteRange range);
  // The truncations before `serial` are durable, though the data need not be.
  void settle_truncations(Serial serial);

  bool is_clean() const { return blocks_.empty() && sizes_.empty(); }
  const State& current() const { return current_; }

  // The size first, if it has changed; then the blocks.
  void add_dimensions(std::vector<Dimension>& dimensions) const;
  uint64_t size_at(size_t option) const {
    return option == 0 ? durable_.content.size() : sizes_.at(option - 1).bytes;
  }
  State after_power_loss(ChoiceReader& choices, const OrderBounds& bounds) const;

 private:
  struct Version : Stamp {
    Blob::Snapshot chunk;  // that holds the block
    bool doomed = false;   // its sync failed, and no later one will write it
  };
  struct Size : Stamp {
    enum class Cause : uint8_t { write, growth, cut };

    uint64_t bytes;
    Cause cause;
    bool is_in_order;             // it was surely set after the operations before it
    bool is_before_data = false;  // it lies in the hole between the old end and its write
  };
  using Versions = std::vector<Version>;

  uint64_t block_bytes() const { return guarantees_->block_bytes; }
  uint64_t blocks_in(uint64_t size_bytes) const {
    return size_bytes / block_bytes() + (size_bytes % block_bytes() == 0 ? 0 : 1);
  }
  void extend(Serial serial, const Operation& operation, uint64_t size_bytes);
  void add_size(Serial serial, const Operation& operation, uint64_t bytes, Size::Cause cause);
  void add_versions(Serial serial, const Operation& operation, ByteRange range);

  void settle_cut(const Size& cut);
  void settle_sizes(size_t count);
  void settle_block(uint64_t index, const Cover& covers);

  size_t possible_size(size_t wanted, const OrderBounds& bounds,
                       const std::map<uint64_t, uint32_t*>& block_choices) const;
  size_t possible_version(uint64_t index, size_t wanted, size_t size,
                          const OrderBounds& bounds) const;
  void add_zeroed_versions(Serial serial, const Operation& operation, ByteRange range);
  ByteRange range_in(const Blob& file, uint64_t index) const;
  void overlay(Blob& file, uint64_t index, const Version& version) const;
  bool is_cut_short(uint64_t index, const Version& version) const;
  void add_garbage(Blob& file, uint64_t index) const;
  bool frees_blocks(const OrderBounds& bounds) const;
  bool may_be_garbage(uint64_t index) const;

  const Guarantees* guarantees_;
  State durable_;
  State current_;
  std::vector<Size> sizes_;
  std::vector<size_t> cuts_;  // the indexes in `sizes_` of those that made the file shorter
  std::map<uint64_t, Versions> blocks_;
};

}  // namespace recount::faults
