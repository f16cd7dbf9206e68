#include "torture/search/orders.h"

namespace recount::torture {
namespace {

// The positions in `classes` of each one's members, in the order of their first.
std::vector<std::vector<size_t>> members_of(const std::vector<uint64_t>& classes) {
  std::map<uint64_t, size_t> indexes;
  std::vector<std::vector<size_t>> members;
  for (size_t i = 0; i < classes.size(); ++i) {
    const auto [index, is_new] = indexes.try_emplace(classes[i], members.size());
    (is_new ? members.emplace_back() : members[index->second]).push_back(i);
  }
  return members;
}

}  // namespace

void Rotation::offer(uint64_t its_class, size_t item, uint64_t times) {
  std::list<Offer>& offers = offers_[its_class];
  if (offers.empty()) queue_[{turns_[its_class], offer_count_}] = its_class;
  offers.push_back({offer_count_++, item, times});
}

void Rotation::withdraw_offers() {
  offers_.clear();
  queue_.clear();
}

std::optional<Rotation::Turn> Rotation::peek() const {
  if (queue_.empty()) return std::nullopt;
  const auto& [rank, its_class] = *queue_.begin();
  return Turn{offers_.at(its_class).front().item, rank.first};
}

std::optional<Rotation::Turn> Rotation::next() {
  const std::optional<Turn> turn = peek();
  if (!turn) return std::nullopt;
  const uint64_t its_class = queue_.extract(queue_.begin()).mapped();
  std::list<Offer>& offers = offers_[its_class];
  ++turns_[its_class];
  if (--offers.front().times == 0) offers.pop_front();
  if (!offers.empty()) queue_[{turns_[its_class], offers.front().number}] = its_class;
  return turn;
}

std::vector<size_t> Rotation::rest() {
  std::vector<size_t> items;
  while (const std::optional<Turn> turn = next()) items.push_back(turn->item);
  return items;
}

std::vector<size_t> in_turns(const std::vector<uint64_t>& classes, uint64_t seed) {
  Random random(seed);
  Rotation rotation;
  for (std::vector<size_t>& members : members_of(classes)) {
    if (members.size() > 2) {
      std::swap(members[1], members.back());
      shuffle(std::span(members).subspan(2), random);
    }
    for (const size_t index : members) rotation.offer(classes[index], index);
  }
  return rotation.rest();
}

size_t pick_in_turn(const std::vector<size_t>& positions, const std::vector<uint64_t>& classes,
                    Rotation& rotation, Random& random) {
  std::vector<uint64_t> offered;
  offered.reserve(positions.size());
  for (const size_t position : positions) offered.push_back(classes[position]);
  std::vector<std::vector<size_t>> groups = members_of(offered);
  shuffle(std::span(groups), random);
  rotation.withdraw_offers();
  for (const std::vector<size_t>& members : groups)
    rotation.offer(offered[members.front()], positions[random.pick(members)]);
  return rotation.next().value().item;
}

std::vector<size_t> interleaved(const std::vector<std::vector<size_t>>& lists,
                                const std::vector<size_t>& pattern) {
  size_t total = 0;
  for (const std::vector<size_t>& list : lists) total += list.size();
  std::vector<size_t> taken(lists.size());
  std::vector<size_t> order;
  for (size_t turn = 0; order.size() < total; ++turn) {
    const size_t list = pattern[turn % pattern.size()];
    if (taken[list] < lists[list].size()) order.push_back(lists[list][taken[list]++]);
  }
  return order;
}

}  // namespace recount::torture
