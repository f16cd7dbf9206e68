#include "torture/search/position_picker.h"

#include "torture/findings/sites.h"

namespace recount::torture {

void PositionPicker::classify(const Timeline& timeline) {
  const Sites sites(timeline);
  classes_.clear();
  for (size_t position = 0; position <= timeline.recording().moments.size(); ++position)
    classes_.push_back(sites.class_around(timeline.recording(), position));
}

size_t PositionPicker::pick(const std::vector<size_t>& positions, Random& random) {
  if (classes_.empty()) return random.pick(positions);
  std::map<uint64_t, std::map<uint64_t, std::vector<size_t>>> by_tries;
  for (const size_t position : positions)
    by_tries[tried_[classes_[position]]][classes_[position]].push_back(position);
  const auto& [picked, members] = random.pick(by_tries.begin()->second);
  ++tried_[picked];
  return random.pick(members);
}

}  // namespace recount::torture
