// Which of the crash states at one position to try, and what a choice means for each operation.
//
// The states at a position are the product of its dimensions, and soon too many to try. Real
// mistakes mostly need one write to be lost while the rest survive, or all to be lost. So past a
// limit, those come first, and random mixtures after them.

#pragma once

#include <array>
#include <functional>
#include <map>
#include <set>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/random.h"
#include "base/text.h"
#include "faults/disk/choice.h"

namespace recount::faults {

using Dimensions = std::vector<Dimension>;

std::vector<Serial> serials_of(const Dimensions& dimensions);  // in order, each once

// In each dimension, the last version before the first that is lost.
Choices losing(const Dimensions& dimensions, const std::function<bool(Serial)>& is_lost);
Choices all_lost(const Dimensions& dimensions);
Choices all_kept(const Dimensions& dimensions);
Choices random_choices(const Dimensions& dimensions, Random& random);

class Disk;

// A size that the journal has is lost only with the name changes after it, and those may be just
// what counts on the data. Then the sizes stay, and the blocks alone are lost.
Choices sparing_names(const Disk& disk, const Dimensions& dimensions, Choices choices);

struct Effort {
  uint64_t all_up_to = 0;  // with no more states than this, every one is tried
  uint64_t omissions = 0;  // otherwise both extremes, at most this many single omissions,
  uint64_t samples = 0;    // and this many at random

  RECOUNT_FIELDS(all_up_to, omissions, samples)
};

// The choices that an effort reaches at one position. Any of them can be had without the others.
class ChoiceList {
 public:
  ChoiceList(Dimensions dimensions, const Effort& effort);

  uint64_t size() const { return size_; }
  bool is_complete() const { return is_complete_; }  // they are all that there are
  const Dimensions& dimensions() const { return dimensions_; }

  // The first loses everything. Where the list is a sample, `random` draws it.
  Choices at(uint64_t index, Random& random) const;

 private:
  Dimensions dimensions_;
  std::vector<Serial> serials_;
  uint64_t omissions_ = 0;
  uint64_t size_ = 1;
  bool is_complete_ = false;
};

// Keeps all that it can while `still_fails` holds. What stays lost is what matters.
Choices fewest_losses(const Dimensions& dimensions, Choices choices,
                      const std::function<bool(const Choices&)>& still_fails);

enum class Fate : uint8_t { durable, kept, torn, lost };

constexpr auto kFateNames = std::to_array<Named<Fate>>(
    {{Fate::durable, "durable"}, {Fate::kept, "kept"}, {Fate::torn, "torn"}, {Fate::lost, "lost"}});

inline std::string_view name_of(Fate fate) { return name_in(kFateNames, fate); }
inline bool is_loss(Fate fate) { return fate == Fate::torn || fate == Fate::lost; }

// Of the operations that were not yet durable.
std::map<Serial, Fate> fates(const Dimensions& dimensions, const Choices& choices);

// What a power loss takes, said without a position. Choices mean something only where they were
// made; a loss can be applied earlier or later in the same trace, or after a sync was added to it.
class Loss {
 public:
  Loss() = default;
  Loss(const Dimensions& dimensions, const Choices& choices);

  // They lose as much of it as is unsynced there, and nothing else.
  Choices at(const Dimensions& dimensions) const;

 private:
  // One operation can make several versions, so a version is the nth of its serial.
  using Version = std::pair<Serial, size_t>;
  using Part = std::tuple<Dimension::Subject, Inode, uint64_t>;

  static Part part_of(const Dimension& dimension) {
    return {dimension.subject, dimension.inode, dimension.block};
  }

  std::set<Version> names_;
  std::map<Part, Version> first_lost_;  // of sizes and blocks
  std::set<Part> garbage_;
};

}  // namespace recount::faults
