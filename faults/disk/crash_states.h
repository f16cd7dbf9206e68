#pragma once

#include <array>
#include <functional>
#include <map>
#include <string_view>
#include <vector>

#include "base/names.h"
#include "base/random.h"
#include "faults/disk/choice.h"

// Which of the crash states at one position to try, and what a choice means for each operation.
namespace recount::faults {

using Dimensions = std::vector<Dimension>;

Choices all_lost(const Dimensions& dimensions);
Choices all_kept(const Dimensions& dimensions);
Choices random_choices(const Dimensions& dimensions, Random& random);

struct Effort {
  uint64_t all_up_to;  // with no more states than this, every one is tried
  uint64_t omissions;  // otherwise both extremes, at most this many single omissions,
  uint64_t samples;    // and this many at random
};

// Visits choices until the visitor returns false. Returns whether those were all that there are.
bool for_each_choice(const Dimensions& dimensions, const Effort& effort, Random& random,
                     const std::function<bool(const Choices&)>& visit);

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

}  // namespace recount::faults
