#include "faults/device/provocations.h"

#include "faults/disk/crash_states.h"

namespace recount::faults {
namespace {

using Subject = Dimension::Subject;

class Planner {
 public:
  Planner(const Disk& disk, uint64_t variant) : disk_(disk), variant_(variant), random_(variant) {}

  Provocations plan(const Choices& wanted) {
    const Dimensions dimensions = disk_.dimensions();
    const Choices choices = disk_.with_consequences(wanted);
    for (size_t i = 0; i < choices.size(); ++i) {
      switch (dimensions[i].subject) {
        case Subject::names: note_names(dimensions[i], choices[i]); break;
        case Subject::size: note_size(dimensions[i], choices[i]); break;
        case Subject::block: note_block(dimensions[i], choices[i]); break;
      }
    }
    add_commit();
    return std::move(result_);
  }

 private:
  // Of the file whose blocks are being noted.
  struct WantedSize {
    Inode inode = kOutside;
    uint64_t bytes = UINT64_MAX;
    std::optional<Progress> reached;
  };

  void note_names(const Dimension& names, uint32_t choice) {
    for (size_t i = 0; i < names.serials.size(); ++i) {
      if (i < choice) {
        kept_names_.insert({names.serials[i]});
      } else {
        first_lost_name_ = std::min(first_lost_name_, names.serials[i]);
      }
    }
  }

  void note_size(const Dimension& sizes, uint32_t choice) {
    size_ = {sizes.inode, disk_.size_at(sizes.inode, choice)};
    if (choice == 0) return;
    size_.reached = {sizes.serials[choice - 1], size_.bytes};
    kept_sizes_.insert(*size_.reached);
  }

  void note_block(const Dimension& block, uint32_t choice) {
    if (size_.inode != block.inode) size_ = {block.inode};
    const std::vector<Serial>& serials = block.serials;
    const uint64_t end = (block.block + 1) * kPageBytes;
    if (end - kPageBytes >= size_.bytes) choice = 0;  // it would only raise the size
    for (size_t i = choice; i < serials.size(); ++i)
      result_.lost_blocks[serials[i]].insert(block.block);

    const bool is_current_at_size =
        size_.reached && (choice == serials.size() || serials[choice] > size_.reached->serial);
    const bool is_last = end >= size_.bytes && end - kPageBytes < size_.bytes;
    if (choice > 0) {
      Progress time{serials[choice - 1], std::min(end, size_.bytes)};
      // On btrfs any block that is written back brings the size of that time with it.
      if (is_current_at_size && (is_last || variant_ % 2 == 0))
        time = std::max(time, *size_.reached);
      result_.steps.insert({time, Provocation::Kind::write_back, block.inode, block.block});
      kept_blocks_.insert(time);
    }
    if (is_last && size_.reached && !is_current_at_size && !disk_.guarantees().copies_on_write)
      result_.steps.insert(
          {*size_.reached, Provocation::Kind::slow_write_back, block.inode, block.block});
  }

  // A commit makes more durable than is asked: sizes that the journal has by then, and with its
  // flush direct writes. So it comes as early as may do, and only some variants wait for the
  // blocks.
  void add_commit() {
    std::set<Progress> needs = kept_names_;
    needs.merge(kept_sizes_);
    kept_blocks_.erase(kept_blocks_.lower_bound({first_lost_name_, 0}), kept_blocks_.end());
    size_t blocks = kept_blocks_.size();
    if (variant_ >= 2) blocks = variant_ < 4 ? 0 : random_.below(blocks + 1);
    needs.insert(kept_blocks_.begin(),
                 std::next(kept_blocks_.begin(), static_cast<ptrdiff_t>(blocks)));
    const auto too_late = needs.lower_bound({first_lost_name_, 0});
    if (too_late != needs.begin())
      result_.steps.insert({*std::prev(too_late), Provocation::Kind::commit});
    // Only a log can get ahead of a lost change.
    if (too_late != needs.end())
      result_.steps.insert({*needs.rbegin(), Provocation::Kind::sync_bystander});
  }

  const Disk& disk_;
  const uint64_t variant_;
  Random random_;
  Provocations result_;
  WantedSize size_;
  std::set<Progress> kept_names_;
  std::set<Progress> kept_sizes_;
  std::set<Progress> kept_blocks_;
  Serial first_lost_name_ = UINT64_MAX;
};

}  // namespace

Provocations provocations_for(const Disk& disk, const Choices& choices, uint64_t variant) {
  return Planner(disk, variant).plan(choices);
}

}  // namespace recount::faults
