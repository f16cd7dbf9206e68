#include "torture/harness/ragged_states.h"

#include <algorithm>
#include <set>

namespace recount::torture {

bool has_hole(const Timeline& timeline, const faults::Choices& choices) {
  const faults::Dimensions dimensions = timeline.disk()->dimensions();
  std::set<faults::Inode> cut_short;
  std::set<faults::Inode> with_loss;
  for (size_t i = 0; i < dimensions.size(); ++i) {
    const faults::Dimension& each = dimensions[i];
    if (each.subject == faults::Dimension::Subject::size && choices[i] == 0)
      cut_short.insert(each.inode);
    if (each.subject != faults::Dimension::Subject::block || cut_short.contains(each.inode))
      continue;
    if (choices[i] > 0 && with_loss.contains(each.inode)) return true;
    if (choices[i] != each.newest()) with_loss.insert(each.inode);
  }
  return false;
}

bool has_torn_write(const Timeline& timeline, const faults::Choices& choices) {
  const auto all = fates(timeline.disk()->dimensions(), choices);
  return std::any_of(all.begin(), all.end(),
                     [](const auto& each) { return each.second == faults::Fate::torn; });
}

}  // namespace recount::torture
