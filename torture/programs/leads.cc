#include "torture/programs/leads.h"

#include <algorithm>

#include "base/shapes.h"

namespace recount::torture {
namespace {

std::string shape_of_operation(const std::string& text) {
  return shape_of(without_random_words(text));
}

std::set<size_t> positions_for(const Lead& lead, const Recording& recording) {
  constexpr size_t kMaxPositions = 8;
  std::set<size_t> positions;
  bool awaits_output = false;
  for (size_t i = 0; i < recording.moments.size() && positions.size() < kMaxPositions; ++i) {
    const bool is_output = !recording.moments[i].is_on_files();
    const bool fits = is_output
                          ? std::exchange(awaits_output, false)
                          : shape_of_operation(recording.operation_at(i).describe()) == lead.last;
    if (fits && recording.can_crash_at(i + 1)) positions.insert(i + 1);
    awaits_output |= fits && !is_output;
  }
  return positions;
}

}  // namespace

Lead Lead::of(const ProgramImage& image, std::string path) {
  Lead lead{std::move(path), image.cause ? image.cause->fingerprint : ""};
  if (!image.trace.empty()) lead.last = shape_of_operation(image.trace.back().text);
  const auto lost = std::find_if(image.trace.begin(), image.trace.end(),
                                 [](const TraceLine& line) { return is_loss(line.fate); });
  if (lost != image.trace.end()) lead.lost = shape_of_operation(lost->text);
  return lead;
}

Round picks_for(const std::vector<Lead>& leads, const Generation& generation) {
  Round round;
  GenerationCursor cursor;
  for (const Lead& lead : leads) {
    for (const size_t position : positions_for(lead, *generation.recording)) {
      const DiskTimeline& disk = *cursor.at(generation, position).disk();
      const faults::Dimensions dimensions = disk.dimensions();
      const faults::Choices choices = faults::losing(dimensions, [&](faults::Serial serial) {
        return shape_of_operation(disk.with_serial(serial).describe()) == lead.lost;
      });
      Pick& pick = round.picks.emplace_back(Pick{.position = position});
      if (choices != all_kept(dimensions))
        pick.choices = sparing_names(disk.model(), dimensions, choices);
    }
  }
  return round;
}

}  // namespace recount::torture
