#include "faults/device/provocations.h"

#include "faults/disk/crash_states.h"

namespace recount::faults {
namespace {

using Subject = Dimension::Subject;

class Planner {
 public:
  Planner(const Disk& disk, const Operations& operations, uint64_t variant)
      : disk_(disk), operations_(operations), is_first_(variant == 0), random_(variant) {}

  Provocations plan(const Choices& wanted) {
    const Dimensions dimensions = disk_.dimensions();
    const Choices choices = disk_.with_consequences(wanted);
    for (size_t i = 0; i < choices.size(); ++i) {
      if (dimensions[i].subject == Subject::names) note_names(dimensions[i], choices[i]);
      if (dimensions[i].subject == Subject::size) note_size(dimensions[i], choices[i]);
      if (dimensions[i].subject == Subject::block) note_block(dimensions[i], choices[i]);
    }
    for (const auto& [inode, size] : sizes_) {
      if (size.reached && !size.has_last_block && size.bytes > 0) add_slow_last_block(inode, size);
    }
    add_commit();
    result_.writes_by_page = !varies();
    return std::move(result_);
  }

 private:
  struct WantedSize {
    uint64_t bytes = UINT64_MAX;
    std::optional<Progress> reached;
    Serial first_lost = kNoSerial;
    bool has_last_block = false;  // as it was then
  };

  // Whether to depart from the likeliest way at this point.
  bool varies() { return !is_first_ && random_.one_in(3); }

  // What a write does to the bytes before it, it does with its first page.
  Progress after(Serial serial, uint64_t offset) const {
    return {serial, std::max(offset, operations_[serial]->offset + 1)};
  }
  Progress before(Serial serial, uint64_t offset) const {
    const bool is_write = operations_[serial]->kind == Operation::Kind::write;
    return is_write || serial == 0 ? Progress{serial, offset} : Progress{serial - 1};
  }

  void note_names(const Dimension& names, uint32_t choice) {
    for (size_t i = 0; i < choice; ++i) needs_.insert({names.serials[i]});
    if (choice < names.serials.size())
      first_lost_name_ = std::min(first_lost_name_, names.serials[choice]);
  }

  void note_size(const Dimension& sizes, uint32_t choice) {
    WantedSize& size = sizes_[sizes.inode] = {disk_.size_at(sizes.inode, choice)};
    if (choice < sizes.serials.size()) size.first_lost = sizes.serials[choice];
    first_loss_ = std::min(first_loss_, size.first_lost);
    if (choice == 0) return;
    size.reached = after(sizes.serials[choice - 1], size.bytes);
    needs_.insert(*size.reached);
  }

  void note_block(const Dimension& block, uint32_t choice) {
    WantedSize& size = sizes_[block.inode];
    const std::vector<Serial>& serials = block.serials;
    const uint64_t start = block.block * kPageBytes;
    if (start >= size.bytes) choice = 0;  // it would only raise the size
    for (size_t i = choice; i < serials.size(); ++i)
      result_.lost_blocks[serials[i]].insert(block.block);
    if (choice < serials.size()) first_loss_ = std::min(first_loss_, serials[choice]);
    if (choice == 0) return;

    const Progress last =
        choice < serials.size() ? before(serials[choice], start) : Progress{operations_.size() - 1};
    const bool is_last = start + kPageBytes >= size.bytes;
    Progress time = after(serials[choice - 1], std::min(start + kPageBytes, size.bytes));
    const bool lasts_until_size = size.reached && *size.reached <= last;
    size.has_last_block |= lasts_until_size && is_last;
    if (!disk_.guarantees().copies_on_write) {
      if (lasts_until_size && (is_last || !varies())) time = std::max(time, *size.reached);
      // Its write-back would raise the size too, so no commit may follow that.
      const bool has_lost_size = serials[choice - 1] >= size.first_lost && is_last;
      if (has_lost_size != varies()) {
        result_.steps.insert({last, Provocation::Kind::write_back, block.inode, block.block});
        return;
      }
    } else if (lasts_until_size && time < *size.reached) {
      // btrfs writes all dirty pages that follow as one extent, so this has to start before there
      // are any. It stores the size that the file has when the write ends.
      result_.steps.insert({time, Provocation::Kind::slow_write_back, block.inode, block.block});
      time = *size.reached;
    }
    result_.steps.insert({time, Provocation::Kind::write_back, block.inode, block.block});
    kept_blocks_.insert(time);
  }

  void add_slow_last_block(Inode inode, const WantedSize& size) {
    if (disk_.guarantees().copies_on_write || varies()) return;
    const auto kind = disk_.guarantees().size_waits_for_data ? Provocation::Kind::write_back
                                                             : Provocation::Kind::slow_write_back;
    if (operations_[size.reached->serial]->kind != Operation::Kind::truncate)
      result_.steps.insert({*size.reached, kind, inode, (size.bytes - 1) / kPageBytes});
  }

  // A commit makes more durable than is asked: the sizes that the journal has by then and, with its
  // flush, direct writes. So it comes as early as will do, and not every block gets one.
  void add_commit() {
    const Progress limit{first_lost_name_, 0};
    if (needs_.lower_bound(limit) != needs_.end())  // only a log can get ahead of a lost change
      result_.steps.insert({*needs_.rbegin(), Provocation::Kind::sync_bystander});
    const Serial first_loss = varies() ? first_lost_name_ : std::min(first_lost_name_, first_loss_);
    if (first_loss != kNoSerial && first_loss > 0 && (first_loss == first_lost_name_ || varies()))
      anticipate_syncs(first_loss);
    kept_blocks_.erase(kept_blocks_.lower_bound(limit), kept_blocks_.end());
    const size_t blocks = varies() ? random_.below(kept_blocks_.size() + 1) : kept_blocks_.size();
    needs_.insert(kept_blocks_.begin(),
                  std::next(kept_blocks_.begin(), static_cast<ptrdiff_t>(blocks)));
    if (const auto end = needs_.lower_bound(limit); end != needs_.begin())
      result_.steps.insert({*std::prev(end), Provocation::Kind::commit});
  }

  // A later sync would commit what is to be lost, unless it finds its own work done.
  void anticipate_syncs(Serial first_loss) {
    std::set<Inode> synced;
    for (Serial serial = first_loss; serial < operations_.size(); ++serial) {
      if (operations_[serial]->kind == Operation::Kind::sync)
        synced.insert(operations_[serial]->inode);
    }
    if (synced.empty()) return;
    needs_.insert({first_loss - 1});
    for (Serial serial = first_loss; serial-- > 0;) {
      const Operation& earlier = *operations_[serial];
      if (earlier.kind == Operation::Kind::sync && earlier.range.is_whole())
        synced.erase(earlier.inode);
      if (earlier.kind != Operation::Kind::write || !synced.contains(earlier.inode)) continue;
      const auto lost = result_.lost_blocks.find(serial);
      for (uint64_t block = earlier.offset / kPageBytes;
           block * kPageBytes < earlier.offset + earlier.data.size(); ++block) {
        if (lost == result_.lost_blocks.end() || !lost->second.contains(block))
          result_.steps.insert(
              {{first_loss - 1}, Provocation::Kind::write_back, earlier.inode, block});
      }
    }
  }

  const Disk& disk_;
  const Operations& operations_;
  const bool is_first_;
  Random random_;
  Provocations result_;
  std::map<Inode, WantedSize> sizes_;
  std::set<Progress> needs_;  // the commit comes after these
  std::set<Progress> kept_blocks_;
  Serial first_lost_name_ = kNoSerial;
  Serial first_loss_ = kNoSerial;  // of a size or a block
};

}  // namespace

Provocations provocations_for(const Disk& disk, const Operations& operations,
                              const Choices& choices, uint64_t variant) {
  return Planner(disk, operations, variant).plan(choices);
}

}  // namespace recount::faults
