#include "torture/stores/run/crashes.h"

#include <algorithm>

#include "torture/findings/cause.h"
#include "torture/search/orders.h"

namespace recount::torture::stores {
namespace {

// Of each moment. An answer is of the class of its request.
std::vector<uint64_t> classes_of_moments(const StoreRecording& recording) {
  std::vector<uint64_t> classes;
  uint64_t request = 0;
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const EventPtr& event = recording.events[i];
    if (event && event->call) request = static_cast<uint64_t>(event->call->kind);
    classes.push_back(!event ? likeness_of(recording.operation_at(i)) : event->call ? 0 : request);
  }
  classes.push_back(0);
  return classes;
}

// A kill does not part a write under O_DSYNC from its sync.
bool can_be_killed(const Timeline& timeline) {
  const std::vector<Moment>& moments = timeline.recording().moments;
  const OperationPtr& last = moments[timeline.position() - 1].operation;
  return !last || last->way != faults::Operation::Way::synchronous || last->syncs();
}

}  // namespace

std::vector<size_t> positions_from(size_t first, const Recording& recording) {
  const std::vector<Moment>& moments = recording.moments;
  std::vector<size_t> positions;
  for (size_t at = std::max<size_t>(first, 1); at <= moments.size(); ++at) {
    const bool is_between_operations = at < moments.size() && moments[at - 1].operation &&
                                       moments[at].operation && recording.can_crash_at(at);
    if (is_between_operations || moments[at - 1].kind == Moment::Kind::answer)
      positions.push_back(at);
  }
  return positions;
}

std::vector<size_t> spread(std::vector<size_t> positions, size_t count, const Recording& recording,
                           Random& random) {
  if (positions.size() <= count) return positions;
  const std::vector<uint64_t> of_moments = classes_of_moments(as<StoreRecording>(recording));
  shuffle(std::span(positions), random);
  std::vector<uint64_t> classes;
  classes.reserve(positions.size());
  for (const size_t at : positions) classes.push_back(of_moments[at - 1] * 31 + of_moments[at]);
  std::vector<size_t> picked = in_turns(classes, random.next());
  picked.resize(count);
  for (size_t& each : picked) each = positions[each];
  std::sort(picked.begin(), picked.end());
  return picked;
}

std::vector<Way> ways_to_crash(const Timeline& timeline, CrashKinds kinds,
                               const faults::Effort& effort, Random& random) {
  std::vector<Way> ways;
  if (kinds.kills && can_be_killed(timeline)) ways.emplace_back();
  if (!kinds.power) return ways;
  const faults::ChoiceList list(timeline.disk()->dimensions(), effort);
  for (uint64_t i = 0; i < list.size(); ++i) {
    faults::Choices choices = list.at(i, random);
    if (!list.is_complete() && i > 0 && random.one_in(2))
      choices = sparing_names(timeline.disk()->model(), list.dimensions(), std::move(choices));
    if (std::count(ways.begin(), ways.end(), choices) == 0) ways.emplace_back(std::move(choices));
  }
  return ways;
}

CrashState state_after(const Timeline& timeline, const Way& way) {
  if (way) return timeline.power_loss(*way);
  CrashState state = timeline.kill();
  if (!timeline.past().activity())
    state.crash.point = timeline.scenario().back().stops ? kCleanStop : "kill/idle";
  return state;
}

bool has_stopped_cleanly(const Timeline& timeline) {
  const Recording& recording = timeline.recording();
  return timeline.is_at_end() && timeline.scenario().back().stops &&
         recording.ending == Ending::as_planned && !recording.failed_call;
}

bool is_ragged(const Timeline& timeline, const Way& way) {
  if (!way) return timeline.past().activity().has_value();
  return has_hole(timeline, *way) || has_torn_write(timeline, *way);
}

}  // namespace recount::torture::stores
