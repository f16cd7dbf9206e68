#include "torture/search/orders.h"

#include <map>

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

}  // namespace recount::torture
