// Goes through all the crash states of a recorded program, as far as the budget reaches.
//
// It goes over the whole trace in rounds: first the states that lose nothing or everything, then
// those that lose one thing, then a sample. A long run does that again and again with a larger
// budget. Two rounds take turns, each in sweeps over the whole trace that grow finer. So whenever a
// run ends, its checks are spread evenly, and are both kills and power losses.
//
// Of equal states it takes the latest: there the program has printed most, and so promised most.

#pragma once

#include <deque>
#include <map>

#include "torture/harness/timeline.h"
#include "torture/search/budget.h"

namespace recount::torture {

// A crash that is chosen. With neither an ordinal nor choices, nothing is lost. A sweep plans
// thousands at once, and so gives only ordinals, since choices can be as long as the trace.
struct Pick {
  uint64_t position = 0;
  std::optional<uint64_t> ordinal;  // in the round's list of choices there
  std::optional<faults::Choices> choices;
  bool is_first_at_position = false;
  uint64_t causes = 0;  // how many are first tried by it, or by an equal state before it
  std::string point;    // that it is counted under, if it is at one of the program's

  bool loses() const { return ordinal || choices; }
  RECOUNT_FIELDS(position, ordinal, choices, is_first_at_position, causes, point)
};

struct Round {
  faults::Effort effort;
  uint64_t seed = 0;
  std::vector<Pick> picks;  // by position

  faults::ChoiceList choices_at(const Timeline& timeline) const {
    return {timeline.disk()->dimensions(), effort};
  }
  faults::Choices choices_of(const Pick& pick, const faults::ChoiceList& list) const;

  // Given a timeline at its position. It is counted under "kill" or "power", and then `suffix`.
  CrashState state_of(const Pick& pick, const Timeline& timeline, bool kills,
                      std::string_view suffix = "") const;

  RECOUNT_FIELDS(effort, seed, picks)
};

// Equal states are picked again only where more is promised: where the program has printed more, or
// where the first was a power loss and the second is a kill.
struct Picked {
  using State = std::pair<uint64_t, bool>;  // its hash, and whether it is a kill's

  uint64_t limit = 0;
  uint64_t count = 0;
  std::map<State, uint64_t> past_size;

  bool has(State state, uint64_t past) const {
    const auto found = past_size.find(state);
    return (found != past_size.end() && found->second >= past) ||
           (!state.second && has({state.first, true}, past));
  }
  void add(State state, uint64_t past) {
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

class Sweeps {
 public:
  Sweeps(const Generation& generation, const Scope& scope, Picked& picked)
      : generation_(generation), scope_(scope), picked_(picked) {}

  // The next sweep, which has picks. Nothing if there are no more, at the deadline, and on an
  // interrupt.
  std::optional<Round> next_round(Deadline deadline);

  // Whether the rounds so far hold every state that there is.
  bool is_exhaustive() const { return is_exhaustive_; }

 private:
  struct Candidate {
    Pick pick;
    Picked::State state;
    uint64_t past_size = 0;
  };

  struct Unfinished {
    Round round;  // with the picks that are left
    uint64_t sweep_size = 8;
  };

  std::optional<Round> plan_round(Deadline deadline);
  bool begin_pass();
  std::optional<std::vector<Candidate>> find_unchecked(const Round& round, uint64_t room,
                                                       Deadline deadline, bool& is_complete) const;

  const Generation& generation_;
  const Scope scope_;
  Picked& picked_;

  uint64_t pass_limit_ = 0;  // the checks that this pass is made for
  bool is_last_pass_ = false;
  std::deque<faults::Effort> efforts_;  // of the rounds that are left in it
  std::deque<Unfinished> under_way_;
  uint64_t rounds_ = 0;
  bool is_exhaustive_ = false;
};

}  // namespace recount::torture
