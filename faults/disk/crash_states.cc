#include "faults/disk/crash_states.h"

#include <algorithm>
#include <set>

namespace recount::faults {
namespace {

std::vector<Serial> serials_of(const Dimensions& dimensions) {
  std::set<Serial> serials;
  for (const Dimension& dimension : dimensions) {
    serials.insert(dimension.serials.begin(), dimension.serials.end());
  }
  return {serials.begin(), serials.end()};
}

// In each dimension, the last version before the first that is lost.
template <class IsLost>
Choices losing(const Dimensions& dimensions, IsLost is_lost) {
  Choices choices;
  choices.reserve(dimensions.size());
  for (const Dimension& dimension : dimensions) {
    const auto& serials = dimension.serials;
    choices.push_back(static_cast<uint32_t>(std::find_if(serials.begin(), serials.end(), is_lost) -
                                            serials.begin()));
  }
  return choices;
}

bool count_is_at_most(const Dimensions& dimensions, uint64_t limit) {
  uint64_t count = 1;
  return std::all_of(dimensions.begin(), dimensions.end(), [&](const Dimension& dimension) {
    return !__builtin_mul_overflow(count, dimension.options(), &count) && count <= limit;
  });
}

bool visit_all(const Dimensions& dimensions, const std::function<bool(const Choices&)>& visit) {
  for (Choices choices = all_lost(dimensions); visit(choices);) {
    size_t i = 0;
    for (; i < choices.size() && ++choices[i] == dimensions[i].options(); ++i) choices[i] = 0;
    if (i == choices.size()) return true;
  }
  return false;
}

// Omission i loses one whole operation or, past those, one dimension.
Choices omission(const Dimensions& dimensions, const std::vector<Serial>& serials, size_t i) {
  if (i < serials.size())
    return losing(dimensions, [&](Serial serial) { return serial == serials[i]; });
  Choices choices = all_kept(dimensions);
  choices[i - serials.size()] = 0;
  return choices;
}

}  // namespace

Choices all_lost(const Dimensions& dimensions) {
  return losing(dimensions, [](Serial) { return true; });
}

Choices all_kept(const Dimensions& dimensions) {
  return losing(dimensions, [](Serial) { return false; });
}

// Independent coin tosses would almost never leave a large write whole, so the odds vary too.
Choices random_choices(const Dimensions& dimensions, Random& random) {
  const uint64_t odds = uint64_t{1} << random.below(5);
  if (random.one_in(3)) {
    const uint64_t salt = random.next();
    return losing(dimensions, [&](Serial serial) { return Random(salt, serial).one_in(odds + 1); });
  }
  Choices choices = all_kept(dimensions);
  for (size_t i = 0; i < choices.size(); ++i) {
    if (random.one_in(odds))
      choices[i] = static_cast<uint32_t>(random.below(dimensions[i].options()));
  }
  return choices;
}

bool for_each_choice(const Dimensions& dimensions, const Effort& effort, Random& random,
                     const std::function<bool(const Choices&)>& visit) {
  if (count_is_at_most(dimensions, effort.all_up_to)) return visit_all(dimensions, visit);
  if (!visit(all_lost(dimensions)) || !visit(all_kept(dimensions))) return false;
  const std::vector<Serial> serials = serials_of(dimensions);
  const size_t omissions = serials.size() + dimensions.size();
  for (size_t i = 0; i < std::min<uint64_t>(omissions, effort.omissions); ++i) {
    const size_t pool = random.one_in(2) ? serials.size() : omissions;
    if (!visit(omission(dimensions, serials,
                        omissions <= effort.omissions ? i : random.below(pool)))) {
      return false;
    }
  }
  for (uint64_t i = 0; i < effort.samples && visit(random_choices(dimensions, random)); ++i) {
  }
  return false;
}

Choices fewest_losses(const Dimensions& dimensions, Choices choices,
                      const std::function<bool(const Choices&)>& still_fails) {
  const auto attempt = [&](const Choices& tried) {
    const bool better = tried != choices && still_fails(tried);
    if (better) choices = tried;
    return better;
  };
  // Halves first, so that a long run of losses that do not matter costs few tries.
  const Choices kept = all_kept(dimensions);
  constexpr size_t kMaxParts = 64;
  for (size_t part = choices.size(); part > 0 && choices.size() / part <= kMaxParts; part /= 2) {
    for (size_t begin = 0; begin < choices.size(); begin += part) {
      Choices tried = choices;
      for (size_t i = begin; i < std::min(begin + part, tried.size()); ++i) tried[i] = kept[i];
      attempt(tried);
    }
  }
  for (size_t i = 0; i < choices.size() && choices.size() <= kMaxParts; ++i) {
    for (Choices tried = choices; tried[i] < kept[i];) {
      ++tried[i];
      if (!attempt(tried)) break;
    }
  }
  return choices;
}

std::map<Serial, Fate> fates(const Dimensions& dimensions, const Choices& choices) {
  std::map<Serial, Fate> result;
  for (size_t i = 0; i < dimensions.size(); ++i) {
    const std::vector<Serial>& serials = dimensions[i].serials;
    for (size_t version = 0; version < serials.size(); ++version) {
      const bool kept = version < choices[i] && choices[i] <= serials.size();
      const Fate fate = kept ? Fate::kept : Fate::lost;
      const auto [entry, is_new] = result.try_emplace(serials[version], fate);
      if (!is_new && entry->second != fate) entry->second = Fate::torn;
    }
  }
  return result;
}

}  // namespace recount::faults
