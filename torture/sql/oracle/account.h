// An account follows a history for the oracle, and says what a recovery has to show. There is one
// kind for each kind of client.

#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "torture/sql/oracle/history.h"

namespace recount::torture {

// A place in the history.
using EventIndex = uint64_t;
constexpr EventIndex kNotYet = UINT64_MAX;

// The barriers that have returned since the last recovery.
//
// A barrier is a call that makes its own transaction durable, and all that was acknowledged before
// the call began. What was acknowledged while it ran is not covered: it may have missed the flush.
class Barriers {
 public:
  struct Barrier {
    EventIndex began;
    uint64_t step;
    Strength strength;
    bool checkpoints;
    Reason name;  // "COMMIT (step 18)"
  };

  // Something that was acknowledged, and the call whose own transaction it is part of.
  struct Subject {
    EventIndex acknowledged = kNotYet;
    uint64_t own_step = 0;
  };

  void add(Barrier barrier) { barriers_.push_back(std::move(barrier)); }

  void add_if_event(const Crash& crash, EventIndex now) {
    if (!crash.event().empty()) add({now, 0, Strength::power, true, "the " + crash.event()});
  }

  const Barrier* covering(const Subject& subject, Strength crash,
                          bool only_checkpoints = false) const {
    for (const Barrier& barrier : barriers_) {
      if (!holds_against(barrier.strength, crash) || (only_checkpoints && !barrier.checkpoints))
        continue;
      const bool own = subject.own_step != 0 && barrier.step == subject.own_step;
      if (own || barrier.began > subject.acknowledged) return &barrier;
    }
    return nullptr;
  }

 private:
  std::vector<Barrier> barriers_;
};

// How the data has come to the server that shows it. An event comes between statements and loses
// none, so it is a barrier. But another server may write a definition in other words.
enum class Arrival : uint8_t { recovery, with_counters, without_counters };

inline Arrival arrival_after(const Crash& crash, const Promise& promise) {
  if (crash.event().empty()) return Arrival::recovery;
  return promise.copies_counters || crash.event() == "upgrade" ? Arrival::with_counters
                                                               : Arrival::without_counters;
}

inline bool is_same_definition(const TableShape& a, const TableShape& b, Arrival arrival) {
  return arrival == Arrival::recovery ? a.is_like(b) : a.names() == b.names();
}

// The highest values of a counter. The window lies between them.
struct Marks {
  uint64_t handed_out = 0;
  uint64_t protected_value = 0;
};

// A call that has no answer yet.
struct OpenCall {
  Call call;
  EventIndex began;
};
using OpenCalls = std::map<uint64_t, OpenCall>;  // by step

class Account {
 public:
  Account() = default;
  Account(const Account&) = default;
  Account& operator=(const Account&) = default;
  virtual ~Account() = default;

  virtual void begin(const OpenCall& /*open*/, const OpenCalls& /*others*/) {}
  // Returns the rule that the answer breaks, if any.
  virtual Verdict finish(const OpenCall& open, const Answer& answer, EventIndex now) = 0;
  virtual void crashed(const Crash& /*crash*/, EventIndex /*now*/) {}
  // `crash` is the worst since the recovery before.
  virtual void recovered(const Observation& observation, const OpenCalls& under_way,
                         Strength crash) = 0;

  virtual Verdict judge(const Observation& observation, const OpenCalls& under_way,
                        Strength crash) const = 0;
  // Adds what tells this finding from others of its rule.
  virtual void name_cause(Verdict& /*verdict*/, const Observation& /*observation*/,
                          const Call* /*last*/) const {}
  virtual const std::string& weakened_by() const = 0;
  virtual std::optional<Marks> marks(const std::string& table, Strength crash) const = 0;
};

}  // namespace recount::torture
