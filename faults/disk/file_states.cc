// The part of CachedFile that says what a power loss leaves open, and what each choice comes to.
// Every rule here only takes away: what cannot survive without something that is lost is lost too.

#include <set>

#include "base/random.h"
#include "faults/disk/cached_file.h"

namespace recount::faults {
namespace {

std::string garbage(uint64_t index, size_t size_bytes) {
  Random random(index);
  std::string bytes(size_bytes, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random.next() | 1);
  return bytes;
}

template <class Versions>
Dimension dimension_of(const Versions& versions, Dimension::Subject subject) {
  Dimension dimension{.subject = subject};
  for (const auto& version : versions) dimension.serials.push_back(version.serial);
  return dimension;
}

}  // namespace

// Fills the block with garbage, from the durable size on.
void CachedFile::add_garbage(Blob& file, uint64_t index) const {
  const ByteRange range = range_in(file, index);
  const uint64_t begin = std::max(range.begin, durable_.content.size());
  if (begin < range.end)
    file.write(begin, garbage(index, block_bytes()).substr(begin - range.begin, range.end - begin));
}

bool CachedFile::frees_blocks(const OrderBounds& bounds) const {
  const Guarantees::Holds holds = guarantees_->truncation_frees_blocks;
  return holds == Guarantees::Holds::always ||
         (holds == Guarantees::Holds::until_a_sync && !bounds.may_be_logged);
}

bool CachedFile::may_be_garbage(uint64_t index) const {
  return !guarantees_->shows_no_garbage && !sizes_.empty() &&
         (index + 1) * block_bytes() > durable_.content.size();
}

void CachedFile::add_dimensions(std::vector<Dimension>& dimensions) const {
  if (!sizes_.empty()) dimensions.push_back(dimension_of(sizes_, Dimension::Subject::size));
  for (const auto& [index, versions] : blocks_) {
    Dimension& block = dimensions.emplace_back(dimension_of(versions, Dimension::Subject::block));
    block.may_be_garbage = may_be_garbage(index);
    block.block = index;
  }
}

Serial CachedFile::first_uncommitted(ChoiceReader& choices) const {
  Serial first = kNoSerial;
  const auto lose_from = [&](const auto& all, size_t kept) {
    for (size_t i = kept; awaits_others_ && i < all.size(); ++i)
      first = std::min(first, all[i].due);
  };
  if (!sizes_.empty()) lose_from(sizes_, choices.take());
  for (const auto& block : blocks_) lose_from(block.second, choices.take());
  return first;
}

// The option nearest to `wanted` that the order of changes and the chosen blocks allow.
size_t CachedFile::possible_size(size_t wanted, const OrderBounds& bounds,
                                 const BlockChoices& blocks) const {
  size_t lowest = count_before(sizes_, bounds.kept_below);
  while (lowest > 0 && sizes_[lowest - 1].cause == Size::Cause::write) --lowest;
  size_t option = std::min(wanted, count_before(sizes_, bounds.lost_from));
  if (guarantees_->copies_on_write) option = last_size_with_data(option, bounds, blocks);
  const auto lacks_its_data = [&](const Size& size) {
    const uint64_t index = blocks_in(size.bytes) - 1;
    const auto choice = blocks.find(index);
    return size.cause == Size::Cause::write && size.due == kNoSerial && choice != blocks.end() &&
           *choice->second < count_before(blocks_.at(index), size.serial + 1);
  };
  while (guarantees_->size_waits_for_data && option > lowest && lacks_its_data(sizes_[option - 1]))
    --option;
  return std::max(lowest, option);
}

// The option of the size that the file had in memory, when that operation had written up to `end`.
size_t CachedFile::size_when_written(Serial serial, uint64_t end) const {
  const auto was_reached = [&](const Size& size) {
    return size.serial < serial ||
           (size.serial == serial && (size.cause != Size::Cause::write || size.bytes <= end));
  };
  return std::partition_point(sizes_.begin(), sizes_.end(), was_reached) - sizes_.begin();
}

// When btrfs has written any block, btrfs_finish_ordered_io() stores the size that the file has at
// that time. Nothing else stores the size that a write gave. So some block has to be kept as it was
// while the file had that size.
size_t CachedFile::last_size_with_data(size_t wanted, const OrderBounds& bounds,
                                       const BlockChoices& blocks) const {
  if (bounds.may_be_logged && !cuts_.empty()) return wanted;
  size_t last = wanted;
  while (last > 0 && sizes_[last - 1].cause == Size::Cause::write &&
         !sizes_[last - 1].needs_no_data)
    --last;
  for (const auto& [index, choice] : blocks) {
    const Versions& versions = blocks_.at(index);
    const size_t freed = versions_freed(index, wanted, bounds);
    const uint64_t start = index * block_bytes();
    if (*choice <= freed ||
        size_when_written(versions[freed].serial, start + block_bytes()) > wanted)
      continue;
    last =
        std::max(last, *choice == versions.size()
                           ? wanted
                           : std::min(wanted, size_when_written(versions[*choice].serial, start)));
  }
  return last;
}

// The same as possible_size() for a block, given the option of the size.
size_t CachedFile::possible_version(uint64_t index, size_t wanted, size_t size,
                                    const OrderBounds& bounds) const {
  const Versions& versions = blocks_.at(index);
  if (!frees_blocks(bounds) && !guarantees_->copies_on_write) return wanted;
  for (const size_t cut : cuts_) {
    if (cut >= size && index >= blocks_in(sizes_[cut].bytes))
      wanted = std::min(wanted, count_before(versions, sizes_[cut].serial));
  }
  if (guarantees_->copies_on_write) {
    wanted = std::min(wanted, count_before(versions, bounds.lost_from));
    while (wanted > 0 &&
           size_when_written(versions[wanted - 1].serial, (index + 1) * block_bytes()) > size)
      --wanted;
    return wanted;
  }
  // A block that is new to the file shows nothing until a commit has it.
  const size_t freed = versions_freed(index, size, bounds);
  if (wanted <= freed) return wanted;
  const bool is_new =
      freed > 0 || versions[freed].is_first || index >= blocks_in(durable_.content.size());
  return is_new && versions[freed].serial >= bounds.lost_from ? freed : wanted;
}

// How many of a block's versions a truncation has taken away, given the option of the size.
size_t CachedFile::versions_freed(uint64_t index, size_t size, const OrderBounds& bounds) const {
  size_t freed = 0;
  for (const size_t cut : cuts_) {
    if (cut < size && frees_blocks(bounds) && index >= blocks_in(sizes_[cut].bytes))
      freed = count_before(blocks_.at(index), sizes_[cut].serial);
  }
  return freed;
}

// Takes away the rest of each write that does not tear, if a part of it is lost. Returns whether
// that has changed a choice.
bool CachedFile::keep_writes_whole(uint32_t& size, const BlockChoices& blocks) const {
  std::set<Serial> lost;
  for (const auto& [index, choice] : blocks) {
    const Versions& versions = blocks_.at(index);
    for (size_t i = *choice; i < versions.size(); ++i) {
      if (versions[i].bond != Version::Bond::none || versions[i].due != kNoSerial)
        lost.insert(versions[i].serial);
    }
  }
  for (size_t i = size; i < sizes_.size(); ++i) {
    if (sizes_[i].is_of_whole_write) lost.insert(sizes_[i].serial);
  }
  bool has_changed =
      size > 0 && sizes_[size - 1].is_of_whole_write && lost.contains(sizes_[size - 1].serial);
  if (has_changed) --size;
  for (const auto& [index, choice] : blocks) {
    const Versions& versions = blocks_.at(index);
    for (uint32_t i = *choice; !lost.empty() && i-- > 0;) {
      const Version::Bond bond = versions[i].bond;
      if (!lost.contains(versions[i].serial) || bond == Version::Bond::none ||
          (bond == Version::Bond::atomic && i + 1 < *choice))
        continue;
      *choice = i;
      has_changed = true;
    }
  }
  return has_changed;
}

CachedFile::State CachedFile::after_power_loss(ChoiceReader& choices,
                                               const OrderBounds& bounds) const {
  uint32_t unchanged = 0;
  uint32_t& size = sizes_.empty() ? unchanged : choices.take();
  BlockChoices blocks;
  for (const auto& block : blocks_) blocks.emplace_hint(blocks.end(), block.first, &choices.take());
  for (bool has_changed = true; has_changed;) {
    size = static_cast<uint32_t>(possible_size(size, bounds, blocks));
    has_changed = false;
    for (const auto& [index, choice] : blocks) {
      if (*choice > blocks_.at(index).size()) continue;
      const auto possible = static_cast<uint32_t>(possible_version(index, *choice, size, bounds));
      has_changed |= std::exchange(*choice, possible) != possible;
    }
    if (guarantees_->whole_direct_writes != Guarantees::Whole::none)
      has_changed |= keep_writes_whole(size, blocks);
  }

  State state = durable_;
  Blob& file = state.content;
  for (const size_t cut : cuts_) {
    if (frees_blocks(bounds) && cut < size)
      file.resize(std::min(file.size(), blocks_in(sizes_[cut].bytes) * block_bytes()));
  }
  if (size > 0) {
    file.resize(sizes_[size - 1].bytes);
    state.stamp.raise_to(sizes_[size - 1]);
  }
  for (const auto& [index, versions] : blocks_) {
    const uint32_t choice = *blocks.at(index);
    if (choice > versions.size()) {
      add_garbage(file, index);
    } else if (choice > versions_freed(index, size, bounds)) {
      overlay(file, index, versions[choice - 1]);
      state.stamp.raise_to(versions[choice - 1]);
    }
  }
  file.share_with(current_.content);
  return state;
}

}  // namespace recount::faults
