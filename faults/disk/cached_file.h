// One file as the disk model sees it: what is durable, and every later version of each block and
// of the size.
//
// The kernel writes blocks back whenever it likes, and the size apart from them. So after a power
// loss each block is at any one of its versions, and the size is any that the file had or any block
// boundary that a write passed. The file system's guarantees then rule some of those mixtures out.
// A version whose sync has failed stays open for good, since the kernel has marked its page clean.
//
// Some versions and sizes do not wait for write-back. A direct write is on its way to the disk when
// it returns, and the journal may have a size from the start. Such a one is *due* from some
// operation on: a commit that has that operation has it too. So to lose it is to lose that commit.
//
// cached_file.cc follows the operations, and file_states.cc builds the states.

#pragma once

#include <algorithm>
#include <functional>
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
      : guarantees_(&guarantees),
        durable_{durable},
        current_{durable},
        reserved_bytes_(durable.size()) {}

  void write(Serial serial, const Operation& write);
  void truncate(Serial serial, const Operation& truncation);
  void allocate(Serial serial, const Operation& allocation);
  void replace_another(Serial serial);  // by a rename

  // The result is the last operation that this sync had to commit to the journal.
  std::optional<Serial> sync(const Cover& covers, ByteRange range = {});
  void fail_sync(const Cover& covers, ByteRange range);
  // The journal has committed the operations before `below`. Data that is not due stays open.
  void commit(Serial below, bool has_flushed);
  void flush(const Cover& covers);                       // the disk's cache
  bool awaits_others() const { return awaits_others_; }  // false if those two would do nothing

  bool is_clean() const { return blocks_.empty() && sizes_.empty(); }
  const State& current() const { return current_; }

  // The size first, if it has changed; then the blocks.
  void add_dimensions(std::vector<Dimension>& dimensions) const;
  uint64_t size_at(size_t option) const {
    return option == 0 ? durable_.content.size() : sizes_.at(option - 1).bytes;
  }
  // The first operation that no commit can have, given these choices.
  Serial first_uncommitted(ChoiceReader& choices) const;
  State after_power_loss(ChoiceReader& choices, const OrderBounds& bounds) const;

 private:
  struct Version : Stamp {
    // What its write's other blocks have to hold, if this one is kept.
    enum class Bond : uint8_t {
      none,
      atomic,  // that write or a later one, if this block holds just that write
      extent,  // the same, if it holds that write or a later one
    };

    Blob::Snapshot chunk;  // that holds the block
    Serial due = kNoSerial;
    Bond bond = Bond::none;
    bool is_in_disk_cache = false;  // over a block that is durably the file's
    bool is_first = false;          // that the block has ever held, as far as that is known
    bool doomed = false;            // its sync failed, and no later one will write it
  };
  struct Size : Stamp {
    enum class Cause : uint8_t { write, growth, cut };

    uint64_t bytes;
    Cause cause;
    bool is_in_order;             // it was surely set after the operations before it
    bool is_before_data = false;  // it lies in the hole between the old end and its write
    bool is_of_whole_write = false;
    bool needs_no_data = false;  // a call has stored it, with no write-back
    Serial due = kNoSerial;
  };
  using BlockChoices = std::map<uint64_t, uint32_t*>;
  using Versions = std::vector<Version>;

  uint64_t block_bytes() const { return guarantees_->block_bytes; }
  uint64_t blocks_in(uint64_t size_bytes) const {
    return size_bytes / block_bytes() + (size_bytes % block_bytes() == 0 ? 0 : 1);
  }
  void extend(Serial serial, const Operation& operation, uint64_t size_bytes);
  void add_size(Serial serial, const Operation& operation, uint64_t bytes, Size::Cause cause);
  void add_versions(Serial serial, const Operation& operation, ByteRange range);

  void uncover_stale_page(Serial serial, const Operation& operation);
  void add_sizes_on_the_way(Serial serial, const Operation& write);
  void note_direct_write(Serial serial, const Operation& write, bool extends);
  bool is_in_place(uint64_t index, const DirectWrite& direct) const;
  bool holds_written_block(uint64_t index) const;

  void settle_cut(const Size& cut);
  void settle_sizes(size_t count);
  void settle_block(uint64_t index, size_t count);
  void settle_blocks(const std::function<bool(const Version&)>& is_durable);
  void add_zeroed_versions(Serial serial, const Operation& operation, ByteRange range);
  ByteRange range_in(const Blob& file, uint64_t index) const;
  void overlay(Blob& file, uint64_t index, const Version& version) const;
  bool is_cut_short(uint64_t index, const Version& version) const;

  // How many of them come before that operation.
  template <class Stamps>
  static size_t count_before(const Stamps& stamps, Serial serial) {
    return std::partition_point(stamps.begin(), stamps.end(),
                                [&](const Stamp& stamp) { return stamp.serial < serial; }) -
           stamps.begin();
  }

  size_t possible_size(size_t wanted, const OrderBounds& bounds, const BlockChoices& blocks) const;
  size_t size_when_written(Serial serial, uint64_t end) const;
  size_t last_size_with_data(size_t wanted, const OrderBounds& bounds,
                             const BlockChoices& blocks) const;
  size_t possible_version(uint64_t index, size_t wanted, size_t size,
                          const OrderBounds& bounds) const;
  size_t versions_freed(uint64_t index, size_t size, const OrderBounds& bounds) const;
  bool keep_writes_whole(uint32_t& size, const BlockChoices& blocks) const;
  void add_garbage(Blob& file, uint64_t index) const;
  bool frees_blocks(const OrderBounds& bounds) const;
  bool may_be_garbage(uint64_t index) const;

  const Guarantees* guarantees_;
  State durable_;
  State current_;
  std::vector<Size> sizes_;
  std::vector<size_t> cuts_;  // the indexes in `sizes_` of those that made the file shorter
  std::map<uint64_t, Versions> blocks_;
  std::optional<Blob::Snapshot> stale_page_;  // the last, from before it was cut
  uint64_t reserved_bytes_;   // no further than this may it have blocks that are only allocated
  bool is_remapped_ = false;  // by a fallocate() that no sync has covered
  bool awaits_others_ = false;
};

}  // namespace recount::faults
