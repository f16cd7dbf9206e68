#include "torture/search/orders.h"

#include <map>

#include "torture/findings/sites.h"

namespace recount::torture {

std::vector<size_t> in_turns(const std::vector<uint64_t>& groups, uint64_t seed) {
  std::map<uint64_t, size_t> indexes;
  std::vector<std::vector<size_t>> members;
  for (size_t i = 0; i < groups.size(); ++i) {
    const auto [index, is_new] = indexes.try_emplace(groups[i], members.size());
    (is_new ? members.emplace_back() : members[index->second]).push_back(i);
  }
  Random random(seed);
  for (std::vector<size_t>& group : members) {
    if (group.size() <= 2) continue;
    std::swap(group[1], group.back());
    shuffle(std::span(group).subspan(2), random);
  }
  std::vector<size_t> order;
  for (size_t turn = 0; !members.empty(); ++turn) {
    for (const std::vector<size_t>& group : members) order.push_back(group[turn]);
    std::erase_if(members, [&](const auto& group) { return group.size() == turn + 1; });
  }
  return order;
}

std::vector<size_t> mixed(const std::vector<size_t>& power_losses,
                          const std::vector<size_t>& kills) {
  std::vector<size_t> order;
  auto power_loss = power_losses.begin();
  for (auto kill = kills.begin(); kill != kills.end() || power_loss != power_losses.end();) {
    const bool is_turn_of_kill = order.size() % 3 == 1 && kill != kills.end();
    order.push_back(is_turn_of_kill || power_loss == power_losses.end() ? *kill++ : *power_loss++);
  }
  return order;
}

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
