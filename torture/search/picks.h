// The crashes of a recorded program that are chosen to be checked.

#pragma once

#include <unordered_map>

#include "torture/search/generation.h"

namespace recount::torture {

// With neither an ordinal nor choices, nothing is lost. A sweep plans thousands at once, and so
// gives only ordinals, since choices can be as long as the trace.
struct Pick {
  uint64_t position = 0;
  std::optional<uint64_t> ordinal;  // in the round's list of choices there
  std::optional<faults::Choices> choices;
  bool is_first_at_position = false;
  uint64_t causes = 0;  // how many are first tried by it, or by an equal state before it

  bool loses() const { return ordinal || choices; }
  RECOUNT_FIELDS(position, ordinal, choices, is_first_at_position, causes)
};

struct Round {
  faults::Effort effort;
  uint64_t seed = 0;
  std::vector<Pick> picks;  // by position

  faults::ChoiceList choices_at(const Timeline& timeline) const {
    return {timeline.disk()->dimensions(), effort};
  }
  faults::Choices choices_of(const Pick& pick, const faults::ChoiceList& list) const;

  RECOUNT_FIELDS(effort, seed, picks)
};

// Equal states are picked again only where the program has printed more, and so promised more.
struct Picked {
  uint64_t limit = 0;
  uint64_t count = 0;
  std::unordered_map<uint64_t, uint64_t> past_size;  // by the state's hash

  bool has(uint64_t state, uint64_t past) const {
    const auto found = past_size.find(state);
    return found != past_size.end() && found->second >= past;
  }
  void add(uint64_t state, uint64_t past) {
    past_size[state] = past;
    ++count;
  }
};

// Which crashes a schedule is about.
struct Scope {
  uint64_t seed = 0;
  bool power = true;
  size_t first_position = 0;
};

}  // namespace recount::torture
