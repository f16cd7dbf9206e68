// One file as the disk model sees it: what is durable, and every later version of each block and
// of the size.
//
// The kernel writes blocks back whenever it likes, and the size apart from them. So after a power
// loss each block is at any one of its versions, whatever the others are at. A version whose sync
// has failed stays open for good, since the kernel has marked its page clean.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/tree.h"
#include "faults/disk/choice.h"

namespace recount::faults {

class CachedFile {
 public:
  CachedFile(Blob durable, size_t block_bytes, bool shows_garbage);

  void write(Serial serial, uint64_t offset, std::string_view data, bool synchronous);
  void truncate(Serial serial, uint64_t size_bytes);
  // Both concern the operations below `covers`.
  void sync(Serial covers);
  void fail_sync(Serial covers);

  bool is_clean() const { return blocks_.empty() && sizes_.empty(); }
  Blob current() const;

  // The size first, if it has changed; then the blocks.
  void add_dimensions(std::vector<Dimension>& dimensions) const;
  Blob after_power_loss(ChoiceReader& choices) const;

 private:
  struct Version {
    Serial serial;
    std::string bytes;
    bool doomed = false;  // its sync failed, and no later one will write it
  };
  struct Size {
    Serial serial;
    uint64_t bytes;
  };

  void prepare_change();
  void extend(Serial serial, uint64_t size_bytes);
  void add_versions(Serial serial, uint64_t begin, uint64_t end);
  void settle_size(Serial covers);
  void settle_block(uint64_t index, Serial covers);
  void overlay(std::string& file, uint64_t index, std::string_view bytes, uint64_t from = 0) const;
  bool may_be_garbage(uint64_t index) const;

  size_t block_bytes_;
  bool shows_garbage_;

  // Until the first change only `shared_` is filled, so an untouched file costs no copy.
  mutable std::optional<Blob> shared_;  // `durable_`, if it has not changed since
  bool changed_ = false;
  std::string durable_;
  std::string current_;
  std::vector<Size> sizes_;
  std::map<uint64_t, std::vector<Version>> blocks_;
};

}  // namespace recount::faults
