#include "torture/programs/own_points.h"

#include "torture/search/orders.h"

namespace recount::torture {

std::string note_on_points(const ProgramRecording& recording, const std::string& glob) {
  constexpr size_t kMaxCharacters = 2000;
  const std::vector others(recording.other_points.begin(), recording.other_points.end());
  if (recording.passes.empty()) {
    fail(Error::Kind::unjudged, "--point '{}' matches no point that the program has passed. {}",
         printable(glob),
         others.empty() ? "It has passed none: build it with -DFIU_ENABLE=1, and with libfiu as a "
                          "shared library"
                        : "It has passed " + abridged(join(others, ", "), kMaxCharacters));
  }
  std::map<std::string, uint64_t> counts;
  for (const faults::PointPass& pass : recording.passes) ++counts[pass.point];
  std::vector<std::string> points;
  points.reserve(counts.size());
  for (const auto& [point, times] : counts) points.push_back(fmt::format("{} ({})", point, times));
  return fmt::format("Points passed: {}.", abridged(join(points, ", "), kMaxCharacters));
}

std::vector<Pick> picks_at_points(const Generation& generation, const Campaign& campaign,
                                  uint64_t count) {
  const Recording& recording = *generation.recording;
  std::set<std::pair<size_t, std::string>> places;
  for (const auto& [point, position] : recording.passes) {
    if (recording.can_crash_at(position)) places.emplace(position, point);
  }
  const std::vector distinct(places.begin(), places.end());
  std::vector<uint64_t> points;
  points.reserve(distinct.size());
  for (const auto& place : distinct) points.push_back(checksum(place.second));

  std::vector<Pick> picks;
  GenerationCursor cursor;
  for (const size_t index : in_turns(points, campaign.seed)) {
    if (picks.size() >= count) break;
    const auto& [position, point] = distinct[index];
    const faults::Dimensions unsynced = cursor.at(generation, position).disk()->dimensions();
    if (campaign.kills || unsynced.empty()) picks.push_back({.position = position, .point = point});
    if (campaign.power && !unsynced.empty())
      picks.push_back(
          {.position = position, .choices = faults::all_lost(unsynced), .point = point});
  }
  return picks;
}

}  // namespace recount::torture
