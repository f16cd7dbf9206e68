#include "torture/search/sweeps.h"

#include <algorithm>

namespace recount::torture {
namespace {

// Whether item `index` of `count` is among `room` that are spread evenly. The last one always is.
bool is_picked(uint64_t index, uint64_t count, uint64_t room) {
  return room >= count || (index + 1) * room / count > index * room / count;
}

}  // namespace

faults::Choices Round::choices_of(const Pick& pick, const faults::ChoiceList& list) const {
  if (!pick.ordinal) return pick.choices.value_or(all_kept(list.dimensions()));
  Random random(Random(seed, pick.position).next(), *pick.ordinal);
  return list.at(*pick.ordinal, random);
}

CrashState Round::state_of(const Pick& pick, const Timeline& timeline, bool kills,
                           std::string_view suffix) const {
  CrashState state = timeline.power_loss(choices_of(pick, choices_at(timeline)));
  const bool is_kill = !pick.loses() && kills;
  state.crash = {fmt::format("{}{}", is_kill ? "kill" : "power", suffix), !is_kill};
  if (!pick.point.empty()) state.crash.point = pick.point;
  return state;
}

std::optional<Round> Sweeps::next_round(Deadline deadline) {
  constexpr size_t kRoundsInTurn = 2;
  if (under_way_.size() < kRoundsInTurn) {
    if (std::optional<Round> round = plan_round(deadline))
      under_way_.push_front({std::move(*round)});
  }
  if (under_way_.empty()) return std::nullopt;
  Unfinished next = std::move(under_way_.front());
  under_way_.pop_front();
  const std::vector<Pick> left = std::exchange(next.round.picks, {});
  Round sweep = next.round;
  for (size_t i = 0; i < left.size(); ++i)
    (is_picked(i, left.size(), next.sweep_size) ? sweep : next.round).picks.push_back(left[i]);
  next.sweep_size *= 2;
  if (!next.round.picks.empty()) under_way_.push_back(std::move(next));
  return sweep;
}

std::optional<Round> Sweeps::plan_round(Deadline deadline) {
  while (!is_exhaustive_ && (!efforts_.empty() || begin_pass())) {
    Round round{efforts_.front(), scope_.seed + ++rounds_};
    efforts_.pop_front();
    uint64_t room = std::max(std::min(pass_limit_, picked_.limit), picked_.count) - picked_.count;
    // The first is mostly kills, and has to leave something for the power losses.
    if (rounds_ == 1 && scope_.power) room -= room / 2;
    if (room == 0) continue;
    bool is_complete = true;
    const auto found = find_unchecked(round, room, deadline, is_complete);
    if (!found) break;
    for (size_t i = 0; i < found->size(); ++i) {
      if (!is_picked(i, found->size(), room)) continue;
      const Candidate& candidate = (*found)[i];
      round.picks.push_back(candidate.pick);
      picked_.add(candidate.state, candidate.past_size);
    }
    is_exhaustive_ = is_complete && round.picks.size() == found->size();
    if (!round.picks.empty()) return round;
  }
  return std::nullopt;
}

// Many choices give the same state, so a pass may leave checks over. Then wider ones follow.
bool Sweeps::begin_pass() {
  if (is_last_pass_ || picked_.count == picked_.limit) return false;
  pass_limit_ = pass_limit_ == 0 ? std::min(picked_.limit, kUsualChecks) : 4 * pass_limit_;
  const ProgramPass pass =
      ProgramPass::of(pass_limit_, generation_.recording->moments.size() + 1, scope_.power);
  efforts_.assign(pass.rounds.begin(), pass.rounds.end());
  is_last_pass_ = pass.is_widest || pass_limit_ / kWidestPassPerCheck >= picked_.limit;
  return true;
}

std::optional<std::vector<Sweeps::Candidate>> Sweeps::find_unchecked(const Round& round,
                                                                     uint64_t room,
                                                                     Deadline deadline,
                                                                     bool& is_complete) const {
  const uint64_t positions = generation_.recording->moments.size() + 1;
  const uint64_t looked_at = std::min(positions, positions_worth_building(room));
  is_complete = looked_at == positions;

  std::map<Picked::State, Candidate> by_state;
  Timeline timeline = generation_.at(0);
  const auto consider = [&](const Pick& pick, const faults::Choices& choices) {
    const Candidate candidate{pick,
                              {hash_tree(timeline.power_loss(choices).files), !pick.loses()},
                              timeline.past().size()};
    if (!picked_.has(candidate.state, candidate.past_size)) by_state[candidate.state] = candidate;
  };
  bool is_due = false;
  for (size_t position = scope_.first_position; position < positions; ++position) {
    is_due |= is_picked(position, positions, looked_at);
    if (!generation_.recording->can_crash_at(position) || !std::exchange(is_due, false)) continue;
    timeline.move_to(position);
    const faults::ChoiceList list = round.choices_at(timeline);
    const faults::Choices kept = all_kept(list.dimensions());
    is_complete &= !scope_.power || list.is_complete();
    for (uint64_t tried = 0; tried <= (scope_.power ? list.size() : 0); ++tried) {
      if (interrupted() || Clock::now() > deadline) return std::nullopt;
      const Pick pick{position, tried == 0 ? std::nullopt : std::optional(tried - 1)};
      const faults::Choices choices = round.choices_of(pick, list);
      if (!pick.ordinal || choices != kept) consider(pick, choices);
    }
  }

  std::vector<Candidate> found;
  found.reserve(by_state.size());
  for (const auto& [state, candidate] : by_state) {
    // A plain kill explains best, so it stands for a power loss that has promised no more.
    const auto kill = state.second ? by_state.end() : by_state.find({state.first, true});
    if (kill == by_state.end() || kill->second.past_size < candidate.past_size)
      found.push_back(candidate);
  }
  std::sort(found.begin(), found.end(), [](const Candidate& a, const Candidate& b) {
    return a.pick.fields() < b.pick.fields();
  });
  return found;
}

}  // namespace recount::torture
