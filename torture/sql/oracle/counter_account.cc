#include "torture/sql/oracle/counter_account.h"

#include <algorithm>
#include <set>

#include "base/error.h"

namespace recount::torture {
namespace {

using Protects = Promise::Protects;

// "table `t`" or "sequence `s`".
std::string owner_of_counter(const std::string& name, const ObservedTable& observed) {
  const bool is_sequence = observed.definition && observed.definition->counter.source ==
                                                      TableShape::Counter::Source::sequence;
  return fmt::format("{} `{}`", is_sequence ? "sequence" : "table", name);
}

// A counter that has no value left has made the largest jump of all.
Verdict judge_exhausted(const std::string& table, const ObservedTable& observed, uint64_t limit) {
  // MySQL's goes straight to the end from within a step or an offset, each of this much at most.
  constexpr uint64_t kLargestStep = 65'535;
  const bool has_counter = observed.definition && observed.definition->id_position();
  if (!has_counter || observed.inconsistency || reach(limit, 2, kLargestStep) >= observed.maximum)
    return {};
  return Verdict::violation(
      Rule::bounded_gap, table, fmt::format("{} has no id left", owner_of_counter(table, observed)),
      fmt::format(
          "what was tried or reservable since its last reset or recovery leads to {} at most",
          limit));
}

Verdict reuse(Verdict::Kind kind, const std::string& table, const ObservedTable& observed,
              uint64_t value, Reason reason) {
  Verdict verdict = Verdict::violation(
      Rule::no_reuse, table,
      fmt::format("{} generates id {} again", owner_of_counter(table, observed), value),
      std::move(reason));
  verdict.kind = kind;
  verdict.width = 1;
  verdict.standing = "committed";
  return verdict;
}

}  // namespace

uint64_t reach(uint64_t a, uint64_t b, uint64_t c) {
  return __builtin_mul_overflow(b, c, &b) || __builtin_add_overflow(a, b, &a) ? kUnbounded : a;
}

bool generated_every_row(const Call& call, const Answer& answer) {
  return call.highest_given == 0 && !answer.generated.empty() &&
         answer.generated.size() == call.footprint.max_added;
}

void CounterAccount::tried(const Call& call, uint64_t reservable_by_others) {
  if (call.reservable == 0 && call.highest_given == 0) return;
  // An offset above the increment makes for a step as long as itself.
  const uint64_t step = call.increment > 1 ? std::max(call.increment, call.offset) : 1;
  increment_changed_ |= largest_increment_ != 0 && step != largest_increment_;
  largest_increment_ = std::max(largest_increment_, step);
  // With a larger increment, reaching the grid and leaving it each take up to one step more.
  const uint64_t alignment = largest_increment_ > 1 ? 2 : 0;
  if (call.highest_given > 0) {
    // A statement that began earlier may yet reserve above this one's id.
    const uint64_t steps = reach(1 + alignment, reservable_by_others, 1 + alignment);
    highest_next_ = std::max(highest_next_, reach(call.highest_given, steps, largest_increment_));
  }
  highest_next_ = reach(highest_next_, reach(call.reservable, alignment, 1), largest_increment_);
}

Verdict CounterAccount::handed_out(const Promise& promise, const Call& call, const Answer& answer,
                                   const std::vector<uint64_t>& ids, EventIndex now) {
  const char* exemption = nullptr;
  if (call.kind == Call::Kind::update && !promise.protects_updates)
    exemption = "it was set by UPDATE";
  if (increment_changed_ && !promise.protects_changed_increment)
    exemption = "the increment had been changed";
  const EventIndex acknowledged = promise.protects == Protects::committed_rows ? kNotYet : now;
  for (const uint64_t id : ids) {
    handouts_.push_back(
        {id, call.connection, call.step, {acknowledged}, Standing::uncommitted, exemption});
  }
  return check_generated(promise, call, answer);
}

Verdict CounterAccount::check_generated(const Promise& promise, const Call& call,
                                        const Answer& answer) {
  const std::string& table = call.tables.front();
  for (const uint64_t value : answer.generated) {
    if (value <= floor_.value)
      return reuse(Verdict::Kind::violation, table, {}, value, floor_.reason);
    const auto [earlier, is_new] = generated_.try_emplace(value, call.step);
    if (!is_new) {
      return Verdict::violation(
          Rule::unique, table,
          fmt::format("table `{}` generates id {} twice with no restart between", table, value),
          Reason::of("{} was handed out at {}, and again at {}", value,
                     Reason::step(earlier->second), Reason::step(call.step)));
    }
    lowest_next_ = std::max(lowest_next_, reach(value, 1, 1));
  }
  if (!promise.consecutive || !generated_every_row(call, answer)) return {};
  const Run run{answer.generated.front(), answer.generated.back(), call.step};
  for (const Run& other : runs_) {
    if (other.last < run.first || run.last < other.first) continue;
    return Verdict::violation(
        Rule::consecutive, table,
        fmt::format("the ids of two statements on `{}` interleave", table),
        Reason::of("{} got {} to {}, and {} got {} to {}", Reason::step(other.step), other.first,
                   other.last, Reason::step(run.step), run.first, run.last));
  }
  runs_.push_back(run);
  return {};
}

void CounterAccount::transaction_ended(const Promise& promise, const std::string& connection,
                                       bool committed, bool changed_rows, uint64_t step,
                                       EventIndex now) {
  const auto is_own = [&](const Handout& handout) {
    return handout.standing == Standing::uncommitted && handout.connection == connection;
  };
  if (!committed && promise.hands_out_at_commit) {
    for (const Handout& handout : handouts_) {
      if (is_own(handout)) generated_.erase(handout.value);
    }
    std::erase_if(handouts_, is_own);
  }
  for (Handout& handout : handouts_) {
    if (!is_own(handout)) continue;
    handout.standing = committed ? Standing::committed_without_row : Standing::rolled_back;
    if (!committed || !changed_rows) continue;
    handout.standing = Standing::committed;
    handout.subject = {std::min(handout.subject.acknowledged, now), step};
  }
}

void CounterAccount::reset(const Promise& promise, const Call& call, uint64_t lowest,
                           uint64_t highest) {
  CounterAccount fresh;
  fresh.lowest_next_ = lowest;
  fresh.highest_next_ = highest;
  if (promise.protects_resets) {
    fresh.floor_ = {lowest - 1,
                    Reason::of("every id below {} was protected by {}, {}{}", lowest,
                               Reason::step(call.step), call.sql,
                               call.kind == Call::Kind::import
                                   ? ", since the table had got that far before its export"
                                   : "")};
  }
  // A counter that is raised, or not lowered far, still stands above these.
  for (const Handout& handout : handouts_) {
    if (handout.value < lowest) fresh.handouts_.push_back(handout);
  }
  *this = std::move(fresh);
}

void CounterAccount::retyped(uint64_t old_maximum) {
  const uint64_t last_promised = old_maximum - std::min(old_maximum, largest_increment());
  std::erase_if(handouts_, [&](const Handout& handout) { return handout.value > last_promised; });
  generated_.erase(generated_.upper_bound(last_promised), generated_.end());
  std::erase_if(runs_, [&](const Run& run) { return run.last > last_promised; });
  if (floor_.value <= old_maximum) floor_.value = std::min(floor_.value, last_promised);
  lowest_next_ = std::min(lowest_next_, old_maximum);
  // Within one step of the end, MySQL's counter has jumped there.
  if (reach(highest_next_, 1, largest_increment()) >= old_maximum)
    highest_next_ = std::max(highest_next_, old_maximum);
}

void CounterAccount::recovered(const Promise& promise, const ObservedTable& observed) {
  CounterAccount fresh;
  const uint64_t largest_row = observed.rows.empty() ? 0 : observed.rows.back().id;
  fresh.lowest_next_ = observed.next.value_or(1);
  fresh.highest_next_ = std::max(observed.next.value_or(kUnbounded), reach(largest_row, 1, 1));
  if (!promise.recovers_alike) fresh.highest_next_ = std::max(fresh.highest_next_, highest_next_);
  const Handout* highest = nullptr;
  for (const Handout& handout : handouts_) {
    if (handout.value >= fresh.lowest_next_ || !counts(promise, handout)) continue;
    if (highest == nullptr || handout.value > highest->value) highest = &handout;
  }
  if (floor_.value < fresh.lowest_next_) fresh.floor_ = floor_;
  if (highest != nullptr && promise.protects == Protects::nothing) {
    Standing& standing = fresh.handouts_.emplace_back(*highest).standing;
    if (standing == Standing::uncommitted) standing = Standing::rolled_back;
  } else if (highest != nullptr && highest->value > fresh.floor_.value) {
    fresh.floor_ = {
        highest->value,
        Reason::of(
            "{} was handed out to connection {} ({}), and an earlier recovery went on from {}",
            highest->value, highest->connection, Reason::step(highest->step), fresh.lowest_next_)};
  }
  *this = std::move(fresh);
}

// The one that a user would count on most.
std::string_view CounterAccount::firmest(const std::set<Standing>& standings) {
  if (standings.contains(Standing::committed)) return "committed";
  if (standings.contains(Standing::committed_without_row)) return "committed without a row";
  return standings.contains(Standing::rolled_back) ? "rolled back" : "uncommitted";
}

bool CounterAccount::counts(const Promise& promise, const Handout& handout) {
  return !promise.hands_out_at_commit || handout.standing == Standing::committed;
}

std::optional<Reason> CounterAccount::protection(const Promise& promise, const Barriers& barriers,
                                                 Strength crash, const Handout& handout) {
  if (handout.exemption != nullptr || promise.protects == Protects::nothing) return std::nullopt;
  const bool until_power = promise.protects == Protects::until_power;
  if (promise.protects == Protects::everything || (until_power && crash == Strength::kill)) {
    return "from that moment";
  }
  const Barriers::Barrier* barrier = barriers.covering(handout.subject, crash, until_power);
  return barrier == nullptr ? std::nullopt : std::optional(Reason::of("by {}", barrier->name));
}

Marks CounterAccount::marks(const Promise& promise, const Barriers& barriers,
                            Strength crash) const {
  Marks marks{floor_.value, floor_.value};
  for (const Handout& handout : handouts_) {
    if (!counts(promise, handout)) continue;
    marks.handed_out = std::max(marks.handed_out, handout.value);
    if (handout.value > marks.protected_value && protection(promise, barriers, crash, handout))
      marks.protected_value = handout.value;
  }
  return marks;
}

Verdict CounterAccount::judge_reuse(const Promise& promise, const Barriers& barriers,
                                    Strength crash, const std::string& table,
                                    const ObservedTable& observed) const {
  const uint64_t next = *observed.next;
  const Handout* lowest = nullptr;
  const Handout* lowest_protected = nullptr;
  std::set<Standing> standings;
  std::set<uint64_t> again;
  for (const Handout& handout : handouts_) {
    if (handout.value < next || !counts(promise, handout)) continue;
    standings.insert(handout.standing);
    again.insert(handout.value);
    if (lowest == nullptr || handout.value < lowest->value) lowest = &handout;
    if ((lowest_protected == nullptr || handout.value < lowest_protected->value) &&
        protection(promise, barriers, crash, handout)) {
      lowest_protected = &handout;
    }
  }
  const auto about = [&](Verdict::Kind kind, const Handout& handout, const Reason& fate) {
    Verdict verdict = reuse(kind, table, observed, handout.value,
                            Reason::of("{} was handed out to connection {} ({}){}", handout.value,
                                       handout.connection, Reason::step(handout.step), fate));
    verdict.width = again.size();
    verdict.standing = firmest(standings);
    return verdict;
  };
  if (lowest_protected != nullptr) {
    return about(
        Verdict::Kind::violation, *lowest_protected,
        Reason::of(" and protected {}", *protection(promise, barriers, crash, *lowest_protected)));
  }
  if (next <= floor_.value)
    return reuse(Verdict::Kind::violation, table, observed, floor_.value, floor_.reason);

  const auto window = promise.forbids_window ? Verdict::Kind::violation : Verdict::Kind::window;
  const uint64_t largest_row = observed.rows.empty() ? 0 : observed.rows.back().id;
  if (largest_row >= next && (promise.protects_surviving_rows || lowest == nullptr)) {
    return reuse(
        promise.protects_surviving_rows ? Verdict::Kind::violation : window, table, observed,
        largest_row,
        fmt::format("a row with id {} has survived, and the counter is at {}", largest_row, next));
  }
  if (lowest == nullptr) return {};
  const char* why = promise.protects == Protects::nothing
                        ? "only rows that survive protect an id"
                        : "no barrier that holds against this crash followed";
  if (promise.protects == Protects::committed_rows && lowest->standing != Standing::committed)
    why = "no committed row held it";
  return about(window, *lowest,
               fmt::format(", and {}", lowest->exemption != nullptr ? lowest->exemption : why));
}

// All that a copy owes is that an insert does not fail there, where it would not have on the
// source.
Verdict CounterAccount::judge_copy(Promise promise, const std::string& table,
                                   const ObservedTable& observed) const {
  for (const Row& row : observed.rows) {
    if (row.id < *observed.next || row.id >= lowest_next_) continue;
    const auto handout = std::find_if(handouts_.rbegin(), handouts_.rend(),
                                      [&](const Handout& each) { return each.value == row.id; });
    Verdict verdict = reuse(
        Verdict::Kind::violation, table, observed, row.id,
        Reason::of(
            "a row has that id{}; the counter is at {}, and that of the source was past it",
            handout == handouts_.rend() ? "" : Reason::of(" from {}", Reason::step(handout->step)),
            *observed.next));
    verdict.cause = "the counter is below a row";
    return verdict;
  }
  promise.protects = Protects::nothing;
  CounterAccount copy = *this;
  for (Handout& handout : copy.handouts_)
    handout.exemption = "no manual promises that the counter is carried over";
  Verdict verdict = copy.judge_reuse(promise, {}, Strength::kill, table, observed);
  if (verdict.is_violation() && !promise.forbids_window) verdict.kind = Verdict::Kind::window;
  return verdict;
}

Verdict CounterAccount::judge(const Promise& promise, const Barriers& barriers, Strength crash,
                              const std::string& table, const ObservedTable& observed,
                              Arrival arrival) const {
  // A column that has reached the end of its type is outside the promise.
  const bool reached_end =
      std::any_of(handouts_.begin(), handouts_.end(), [&](const Handout& handout) {
        return reach(handout.value, 1, largest_increment_) > observed.maximum;
      });
  if (reached_end || floor_.value >= observed.maximum) return {};
  if (arrival == Arrival::without_counters && observed.next)
    return judge_copy(promise, table, observed);
  // No manual bounds the gap that an event leaves.
  const uint64_t limit = arrival == Arrival::recovery
                             ? reach(highest_next_, promise.slack, largest_increment())
                             : kUnbounded;
  if (!observed.next) return judge_exhausted(table, observed, limit);
  const bool may_be_past_end = highest_next_ > observed.maximum && highest_next_ != kUnbounded;
  const uint64_t largest_row = observed.rows.empty() ? 0 : observed.rows.back().id;
  if (promise.forgets_counter_past_end && may_be_past_end && *observed.next > largest_row)
    return {};
  if (*observed.next <= limit) return judge_reuse(promise, barriers, crash, table, observed);
  return Verdict::violation(
      Rule::bounded_gap, table,
      fmt::format("{} jumps to id {}", owner_of_counter(table, observed), *observed.next),
      fmt::format(
          "what was tried or reservable since its last reset or recovery leads to {} at most",
          limit));
}

}  // namespace recount::torture
