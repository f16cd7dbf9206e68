#include "torture/search/program_schedule.h"

#include <algorithm>

#include "torture/harness/recovery_worker.h"

namespace recount::torture {
namespace {

// Whether item `index` of `count` is among `room` that are spread evenly. The last one always is.
bool is_picked(uint64_t index, uint64_t count, uint64_t room) {
  return room >= count || (index + 1) * room / count > index * room / count;
}

}  // namespace

bool Schedule::round(const faults::Effort& effort, uint64_t room, const Visitor& visit) {
  ++rounds_;
  bool complete = true;
  const std::vector<Entry> found = find_unchecked(effort, room, complete);
  std::vector<Entry> entries;
  for (size_t i = 0; i < found.size(); ++i) {
    if (is_picked(i, found.size(), room)) entries.push_back(found[i]);
  }

  Cursor at(recorded_);
  for (auto next = entries.begin(); next != entries.end();) {
    at.advance_to(next->position);
    for_each_choice(at, effort,
                    [&](size_t ordinal, const faults::Choices& choices, bool /*loses_nothing*/) {
                      if (ordinal == next->ordinal) visit(*next++, at, choices);
                      return next != entries.end() && next->position == at.position;
                    });
  }
  return complete && entries.size() == found.size();
}

std::vector<Schedule::Entry> Schedule::find_unchecked(const faults::Effort& effort, uint64_t room,
                                                      bool& complete) const {
  // Of a trace far longer than there is room for, building every state would cost more than the
  // checks.
  const uint64_t positions = recorded_.operations.size() + 1;
  const uint64_t looked_at = std::min(positions, 4 * room + 1000);
  complete = looked_at == positions;

  std::unordered_map<uint64_t, Entry> by_state;
  Cursor at(recorded_);
  const auto consider = [&](size_t ordinal, const faults::Choices& choices, bool loses_nothing) {
    if (interrupted() || Clock::now() > deadline_) throw Interrupted();
    const uint64_t hash = hash_tree(at.files(choices));
    const auto done = checked_.find(hash);
    if (done != checked_.end() && done->second >= at.output.size()) return true;

    Entry entry{at.position, ordinal, at.position, at.output.size(), loses_nothing};
    Entry& known = by_state.try_emplace(hash, entry).first->second;
    // A plain kill explains best, so it gives way only to a later promise or a later kill.
    const bool known_as_kill = known.loses_nothing && known.output_bytes == entry.output_bytes;
    if (known_as_kill) entry.first_position = known.first_position;
    if (!known_as_kill || loses_nothing) known = entry;
    return true;
  };
  for (size_t position = 0; position < positions; ++position) {
    if (!is_picked(position, positions, looked_at)) continue;
    at.advance_to(position);
    complete &= for_each_choice(at, effort, consider);
  }

  std::vector<Entry> entries;
  entries.reserve(by_state.size());
  for (const auto& state : by_state) entries.push_back(state.second);
  std::sort(entries.begin(), entries.end(), [](const Entry& a, const Entry& b) {
    return std::tie(a.position, a.ordinal) < std::tie(b.position, b.ordinal);
  });
  return entries;
}

// The same choices each time in one round, with "nothing lost" first.
bool Schedule::for_each_choice(const Cursor& at, const faults::Effort& effort,
                               const ChoiceVisitor& visit) const {
  const faults::Dimensions dimensions = at.disk.dimensions();
  const faults::Choices kept = all_kept(dimensions);
  size_t ordinal = 0;
  if (!visit(ordinal++, kept, true) || !power_) return true;
  Random random(seed_ + rounds_, at.position);
  return faults::for_each_choice(dimensions, effort, random, [&](const faults::Choices& choices) {
    return choices == kept || visit(ordinal++, choices, false);
  });
}

}  // namespace recount::torture
