#include "faults/disk/loss.h"

namespace recount::faults {
namespace {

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
