// What the history says about one table's counter: the rules unique, no-reuse, bounded-gap and
// consecutive.
//
// It cannot see the counter, so it keeps bounds. The values that were handed out and are protected
// give the lowest that recovery may go on from. All that statements could have reserved gives the
// highest.

#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "torture/harness/verdict.h"
#include "torture/sql/oracle/account.h"
#include "torture/sql/oracle/history.h"

namespace recount::torture {

class CounterAccount {
 public:
  // A statement begins. Others that are under way can still reserve `reservable_by_others`.
  void tried(const Call& call, uint64_t reservable_by_others);

  // The same, where the counter was seen and no bound need be worked out.
  void may_reach(uint64_t next, uint64_t increment) {
    highest_next_ = std::max(highest_next_, next);
    largest_increment_ = std::max(largest_increment_, increment);
  }
  void was_seen_at(uint64_t next) { lowest_next_ = next; }
  void drop_floor() { floor_ = {}; }  // its promise has ended

  // It has returned without error. Returns the rule that this breaks, if any.
  Verdict handed_out(const Promise& promise, const Call& call, const Answer& answer,
                     const std::vector<uint64_t>& ids, EventIndex now);
  // The open transaction of that connection has ended, by the call of `step`.
  void transaction_ended(const Promise& promise, const std::string& connection, bool committed,
                         bool changed_rows, uint64_t step, EventIndex now);

  // DDL has set the next value to something from `lowest` to `highest`.
  void reset(const Promise& promise, const Call& call, uint64_t lowest, uint64_t highest);
  // The id has another type. What happened at the end of the old one was outside the promise.
  void retyped(uint64_t old_maximum);
  // What was lawfully lost is forgotten, and what is left is protected.
  void recovered(const Promise& promise, const ObservedTable& observed);

  uint64_t lowest_next() const { return lowest_next_; }  // of the counter in memory
  uint64_t highest_next() const { return highest_next_; }
  uint64_t largest_increment() const { return std::max<uint64_t>(largest_increment_, 1); }

  Marks marks(const Promise& promise, const Barriers& barriers, Strength crash) const;

  Verdict judge(const Promise& promise, const Barriers& barriers, Strength crash,
                const std::string& table, const ObservedTable& observed,
                Arrival arrival = Arrival::recovery) const;

 private:
  // How its transaction stands.
  enum class Standing : uint8_t { uncommitted, rolled_back, committed_without_row, committed };
  static std::string_view firmest(const std::set<Standing>& standings);  // in words

  struct Handout {
    uint64_t value;
    std::string connection;
    uint64_t step;
    Barriers::Subject subject;
    Standing standing;
    const char* exemption;  // why the promise leaves it out, or null
  };
  struct Floor {
    uint64_t value = 0;
    Reason reason;
  };

  static bool counts(const Promise& promise, const Handout& handout);  // as handed out
  Verdict check_generated(const Promise& promise, const Call& call, const Answer& answer);
  static std::optional<Reason> protection(const Promise& promise, const Barriers& barriers,
                                          Strength crash, const Handout& handout);
  Verdict judge_reuse(const Promise& promise, const Barriers& barriers, Strength crash,
                      const std::string& table, const ObservedTable& observed) const;
  Verdict judge_copy(Promise promise, const std::string& table,
                     const ObservedTable& observed) const;

  std::vector<Handout> handouts_;
  Floor floor_;  // protected whatever the crash
  uint64_t lowest_next_ = 1;
  uint64_t highest_next_ = 1;

  // Since the last restart or reset.
  uint64_t largest_increment_ = 0;
  bool increment_changed_ = false;
  std::map<uint64_t, uint64_t> generated_;  // value, and the step that got it
  struct Run {
    uint64_t first;
    uint64_t last;
    uint64_t step;
  };
  std::vector<Run> runs_;  // of the statements that `consecutive` covers
};

// a + b * c, or kUnbounded.
uint64_t reach(uint64_t a, uint64_t b, uint64_t c);

// Whether the statement gave no id itself and dropped no row.
bool generated_every_row(const Call& call, const Answer& answer);

}  // namespace recount::torture
