// A crash state is named by one choice in each dimension. All of this makes, orders or reads such
// choices, and none of it needs the disk that they are for.

#include "faults/disk/crash_states.h"
#include "faults/disk/disk.h"

#include <algorithm>
#include <set>

namespace recount::faults {
namespace {

constexpr uint64_t kExtremes = 2;

// Omission i loses one whole operation or, past those, one dimension.
Choices omission(const Dimensions& dimensions, const std::vector<Serial>& serials, size_t i) {
  if (i < serials.size())
    return losing(dimensions, [&](Serial serial) { return serial == serials[i]; });
  Choices choices = all_kept(dimensions);
  choices[i - serials.size()] = 0;
  return choices;
}

// Calls `visit` with each dimension's index and versions. The parts of one name change are
// dimensions of their own, so those are numbered across all dimensions.
template <class Visit>
void for_each_with_versions(const Dimensions& dimensions, Visit visit) {
  std::map<Serial, size_t> name_changes;
  for (size_t index = 0; index < dimensions.size(); ++index) {
    std::vector<std::pair<Serial, size_t>> versions;
    for (const Serial serial : dimensions[index].serials) {
      const bool repeats = !versions.empty() && versions.back().first == serial;
      const size_t nth = repeats ? versions.back().second + 1 : 0;
      versions.emplace_back(serial, dimensions[index].subject == Dimension::Subject::names
                                        ? name_changes[serial]++
                                        : nth);
    }
    visit(index, versions);
  }
}

}  // namespace

std::vector<Serial> serials_of(const Dimensions& dimensions) {
  std::set<Serial> serials;
  for (const Dimension& dimension : dimensions) {
    serials.insert(dimension.serials.begin(), dimension.serials.end());
  }
  return {serials.begin(), serials.end()};
}

Choices losing(const Dimensions& dimensions, const std::function<bool(Serial)>& is_lost) {
  Choices choices;
  choices.reserve(dimensions.size());
  for (const Dimension& dimension : dimensions) {
    const auto& serials = dimension.serials;
    choices.push_back(static_cast<uint32_t>(
        std::find_if(serials.begin(), serials.end(), std::cref(is_lost)) - serials.begin()));
  }
  return choices;
}

Choices all_lost(const Dimensions& dimensions) {
  return losing(dimensions, [](Serial) { return true; });
}

Choices all_kept(const Dimensions& dimensions) {
  Choices choices;
  choices.reserve(dimensions.size());
  for (const Dimension& dimension : dimensions) choices.push_back(dimension.newest());
  return choices;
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

ChoiceList::ChoiceList(Dimensions dimensions, const Effort& effort)
    : dimensions_(std::move(dimensions)) {
  is_complete_ = std::all_of(dimensions_.begin(), dimensions_.end(), [&](const Dimension& each) {
    return !__builtin_mul_overflow(size_, each.options(), &size_) && size_ <= effort.all_up_to;
  });
  if (is_complete_) return;
  serials_ = serials_of(dimensions_);
  omissions_ = std::min<uint64_t>(serials_.size() + dimensions_.size(), effort.omissions);
  size_ = kExtremes + omissions_ + effort.samples;
}

Choices ChoiceList::at(uint64_t index, Random& random) const {
  if (is_complete_) {
    Choices choices;
    for (const Dimension& dimension : dimensions_) {
      choices.push_back(static_cast<uint32_t>(index % dimension.options()));
      index /= dimension.options();
    }
    return choices;
  }
  if (index < kExtremes) return index == 0 ? all_lost(dimensions_) : all_kept(dimensions_);
  index -= kExtremes;
  if (index >= omissions_) return random_choices(dimensions_, random);
  const size_t possible = serials_.size() + dimensions_.size();
  const size_t pool = random.one_in(2) ? serials_.size() : possible;
  return omission(dimensions_, serials_, omissions_ == possible ? index : random.below(pool));
}

Choices sparing_names(const Disk& disk, const Dimensions& dimensions, Choices choices) {
  Choices with_sizes = choices;
  size_t names = 0;
  for (size_t i = 0; i < dimensions.size(); ++i) {
    if (dimensions[i].subject == Dimension::Subject::size) with_sizes[i] = dimensions[i].newest();
    if (dimensions[i].subject == Dimension::Subject::names) names = i + 1;
  }
  if (names == 0 || with_sizes == choices || !disk.guarantees().logs_sizes_early) return choices;
  const auto names_kept = [&](const Choices& tried) {
    Choices in_effect = disk.with_consequences(tried);
    in_effect.resize(names);
    return in_effect;
  };
  return names_kept(choices) == names_kept(with_sizes) ? choices : with_sizes;
}

Choices fewest_losses(const Dimensions& dimensions, Choices choices,
                      const std::function<bool(const Choices&)>& still_fails) {
  const auto attempt = [&](const Choices& tried) {
    const bool better = tried != choices && still_fails(tried);
    if (better) choices = tried;
    return better;
  };
  const Choices kept = all_kept(dimensions);
  const auto find_losses = [&] {
    std::vector<size_t> losses;
    for (size_t i = 0; i < choices.size(); ++i) {
      if (choices[i] != kept[i]) losses.push_back(i);
    }
    return losses;
  };
  // Halves first, so that a long run of losses that do not matter costs few tries.
  constexpr size_t kMaxParts = 64;
  std::vector<size_t> losses = find_losses();
  for (size_t part = losses.size(); part > 0 && losses.size() / part <= kMaxParts;) {
    for (size_t begin = 0; begin < losses.size(); begin += part) {
      Choices tried = choices;
      for (size_t i = begin; i < std::min(begin + part, losses.size()); ++i)
        tried[losses[i]] = kept[losses[i]];
      attempt(tried);
    }
    losses = find_losses();
    part = part == 1 ? 0 : (std::min(part, losses.size()) + 1) / 2;
  }
  if (losses.size() > kMaxParts) return choices;
  for (const size_t i : losses) {
    for (uint32_t passing = kept[i]; choices[i] + 1 < passing;) {
      Choices tried = choices;
      tried[i] += (passing - tried[i]) / 2;
      if (!attempt(tried)) passing = tried[i];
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

Loss::Loss(const Dimensions& dimensions, const Choices& choices) {
  for_each_with_versions(dimensions, [&](size_t index, const std::vector<Version>& versions) {
    const Dimension& dimension = dimensions[index];
    const uint32_t choice = choices[index];
    if (choice > versions.size()) garbage_.insert(part_of(dimension));
    if (choice >= versions.size()) return;
    if (dimension.subject == Dimension::Subject::names) {
      names_.insert(versions.begin() + choice, versions.end());
    } else {
      first_lost_[part_of(dimension)] = versions[choice];
    }
  });
}

Choices Loss::at(const Dimensions& dimensions) const {
  Choices choices;
  for_each_with_versions(dimensions, [&](size_t index, const std::vector<Version>& versions) {
    const Dimension& dimension = dimensions[index];
    if (dimension.may_be_garbage && garbage_.contains(part_of(dimension)))
      return choices.push_back(dimension.newest() + 1);
    const auto first = first_lost_.find(part_of(dimension));
    const auto is_lost = [&](const Version& version) {
      if (dimension.subject == Dimension::Subject::names) return names_.contains(version);
      return first != first_lost_.end() && version >= first->second;
    };
    choices.push_back(static_cast<uint32_t>(
        std::find_if(versions.begin(), versions.end(), is_lost) - versions.begin()));
  });
  return choices;
}

}  // namespace recount::faults
