#include "torture/search/schedule.h"

#include <algorithm>
#include <set>

namespace recount::torture {
namespace {

void try_round(const Campaign& campaign, const Generation& generation, const Round& round,
               std::string_view suffix, Collector& collector, std::set<uint64_t>& positions_tried) {
  GenerationCursor cursor;
  for (const Pick& pick : round.picks) {
    if (collector.is_done()) return;
    const Timeline& timeline = cursor.at(generation, pick.position);
    collector.count(timeline, collector.judge(timeline, round.state_of(pick, timeline,
                                                                       campaign.kills, suffix)));
    if (positions_tried.insert(pick.position).second) ++collector.coverage().positions_tried;
  }
}

}  // namespace

Schedule::Schedule(const Generation& generation, const Scope& scope, uint64_t limit)
    : generation_(generation),
      picked_{limit},
      causes_(Causes::of(generation, scope.first_position), scope.seed, scope.power),
      sweeps_(generation, scope, picked_),
      share_of_causes_(share_of_causes(limit, generation.recording->moments.size())) {}

// A timeline only goes forwards, so the draws of a round are taken in the order of the trace.
Round Schedule::draw_round() {
  const uint64_t room = (causes_.is_in_first_pass() ? picked_.limit : share_of_causes_);
  const uint64_t size =
      std::min(draws_in_round(picked_.count), room - std::min(room, picked_.count));
  std::vector<CauseOrder::Draw> draws;
  for (std::optional<CauseOrder::Draw> draw; draws.size() < size && (draw = causes_.next());) {
    draws.push_back(*draw);
    if (draw->pass == 0 && !causes_.is_in_first_pass()) break;
  }
  is_sweeping_ = draws.empty();
  std::stable_sort(draws.begin(), draws.end(), [](const auto& a, const auto& b) {
    return a.crash.position < b.crash.position;
  });

  Round round;
  for (const CauseOrder::Draw& draw : draws) {
    const Timeline& timeline = cursor_.at(generation_, draw.crash.position);
    Pick pick{.position = draw.crash.position, .choices = causes_.choices_of(draw, timeline)};
    const faults::Choices kept = all_kept(timeline.disk()->dimensions());
    const Picked::State state{hash_tree(timeline.power_loss(pick.choices.value_or(kept)).files),
                              !pick.loses()};
    const uint64_t past = timeline.past().size();
    causes_covered_ += draw.pass == 0 ? 1 : 0;
    if (pick.choices == kept || picked_.has(state, past)) continue;
    picked_.add(state, past);
    round.picks.push_back(std::move(pick));
  }
  if (!round.picks.empty()) round.picks.back().causes = std::exchange(causes_covered_, 0);
  return round;
}

std::optional<Round> Schedule::next_round(Deadline deadline) {
  while (!is_sweeping_) {
    if (interrupted() || Clock::now() > deadline) return std::nullopt;
    if (Round round = draw_round(); !round.picks.empty()) return round;
  }
  return sweeps_.next_round(deadline);
}

void try_crashes(const Campaign& campaign, const Generation& generation, size_t first_position,
                 uint64_t crashes, std::string_view suffix, Collector& collector) {
  collector.coverage().add(*generation.recording, generation.before.scenario().size() + 1);
  if (crashes == 0) return;
  std::set<uint64_t> positions;
  Schedule schedule(generation, {campaign.seed, campaign.power, first_position}, crashes);
  for (std::optional<Round> round;
       !collector.is_done() && (round = schedule.next_round(collector.deadline()));)
    try_round(campaign, generation, *round, suffix, collector, positions);
}

// What a failed call has lost shows best at the end, once the program has promised all it will.
void try_crashes_after_failure(const Campaign& campaign, const Generation& generation,
                               uint64_t crashes, Collector& collector) {
  constexpr std::string_view kSuffix = "/after-error";
  const size_t end = generation.recording->moments.size();
  const faults::Dimensions unsynced = generation.at(end).disk()->dimensions();
  Round last{.picks = {{.position = end}}};
  if (campaign.power && !unsynced.empty())
    last.picks.push_back({.position = end, .choices = faults::all_lost(unsynced)});
  std::set<uint64_t> positions;
  try_round(campaign, generation, last, kSuffix, collector, positions);
  try_crashes(campaign, generation, std::min(generation.recording->failed_call->position + 1, end),
              crashes - std::min(crashes, kCrashesAtTheEnd), kSuffix, collector);
}

}  // namespace recount::torture
