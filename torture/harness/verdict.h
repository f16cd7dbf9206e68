// A crash, and what a judge says of it. This is all of the core that an oracle may use.

#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/text.h"

namespace recount::torture {

// What is done to one file at rest.
struct Damage {
  enum class Kind : uint8_t { flip, zero, garble, cut, unreadable };
  static constexpr auto kKindNames = std::to_array<Named<Kind>>({{Kind::flip, "flip"},
                                                                 {Kind::zero, "zero"},
                                                                 {Kind::garble, "garble"},
                                                                 {Kind::cut, "cut"},
                                                                 {Kind::unreadable, "unreadable"}});

  Kind kind = Kind::flip;
  std::string path;
  ByteRange range;

  RECOUNT_FIELDS(kind, path, range)
};

inline auto names_of(Damage::Kind /*value*/) { return Damage::kKindNames; }  // for JSON

struct Crash {
  std::string point;  // what its verdict is counted under
  bool power = false;
  std::string accident;          // how the process failed, if it was not the planned way
  std::optional<Damage> damage;  // that follows a clean stop

  // An event moves the data to another server. It is judged as a crash is, and counted under this.
  static constexpr std::string_view kEvent = "event/";
  // Such as "failover". Empty for any other crash.
  std::string event() const { return point.starts_with(kEvent) ? point.substr(kEvent.size()) : ""; }

  RECOUNT_FIELDS(point, power, accident, damage)
};

// Crashes that happen at no fault point are counted under these.
constexpr std::string_view kBetweenStatements = "between/statements";
constexpr std::string_view kCleanStop = "stop/clean/after";

// What a verdict can say is broken. docs/promises.md, programs.md and stores.md define them.
enum class Rule : uint8_t {
  none,
  recovers,
  durable,
  atomic,
  stable,
  consistent,
  no_reuse,
  unique,
  bounded_gap,
  consecutive,
  replicates,
  intact,
  check,
  survives,
  ordered,
  detects,
};

// Images and JSON hold the names, which must not change.
constexpr auto kRuleNames = std::to_array<Named<Rule>>({{Rule::none, ""},
                                                        {Rule::recovers, "recovers"},
                                                        {Rule::durable, "durable"},
                                                        {Rule::atomic, "atomic"},
                                                        {Rule::stable, "stable"},
                                                        {Rule::consistent, "consistent"},
                                                        {Rule::no_reuse, "no-reuse"},
                                                        {Rule::unique, "unique"},
                                                        {Rule::bounded_gap, "bounded-gap"},
                                                        {Rule::consecutive, "consecutive"},
                                                        {Rule::replicates, "replicates"},
                                                        {Rule::intact, "intact"},
                                                        {Rule::check, "check"},
                                                        {Rule::survives, "survives"},
                                                        {Rule::ordered, "ordered"},
                                                        {Rule::detects, "detects"}});

inline std::string name_of(Rule rule) { return std::string(name_in(kRuleNames, rule)); }

// Words that may name steps of the history. Which ones is kept beside them, for whoever draws it.
struct Reason {
  // NOLINTBEGIN(google-explicit-constructor): plain words are a reason that names no step
  Reason(std::string words = "") : text(std::move(words)) {}
  Reason(const char* words) : text(words) {}
  // NOLINTEND(google-explicit-constructor)

  static Reason step(uint64_t number) {
    Reason reason(fmt::format("step {}", number));
    reason.steps = {number};
    return reason;
  }

  // As fmt::format(), where a part may be a Reason itself.
  template <class... Parts>
  static Reason of(std::string_view format, const Parts&... parts) {
    Reason whole;
    whole.text = fmt::format(fmt::runtime(format), whole.take_in(parts)...);
    return whole;
  }

  std::string text;
  std::vector<uint64_t> steps;

 private:
  const auto& take_in(const auto& part) { return part; }
  const std::string& take_in(const Reason& part) {
    steps.insert(steps.end(), part.steps.begin(), part.steps.end());
    return part.text;
  }
};

struct Verdict {
  enum class Kind : uint8_t { ok, window, violation };
  static constexpr auto kKindNames = std::to_array<Named<Kind>>(
      {{Kind::ok, "ok"}, {Kind::window, "window"}, {Kind::violation, "violation"}});

  Kind kind = Kind::ok;
  Rule rule = Rule::none;
  std::string message;
  std::string reason;  // the part of the history that the message rests on
  std::string table;
  uint64_t width = 0;  // how many handed-out values would be generated again

  std::string standing;          // of the best placed among those: "uncommitted", "committed", …
  bool commit_returned = false;  // where the promise allows that
  uint64_t gap = 0;              // the most values that a table has skipped, beyond those tried
  bool commit_lost = false;      // an acknowledged one, where the promise allows that
  std::string cause;  // tells a server's violations of one rule apart: "a sequence, after ALTER"

  std::vector<uint64_t> steps;  // that the reason names, sorted

  bool needs_no_crash = false;  // the statements alone have done it

  // They tell the failures of a user's command apart.
  std::string ending;                  // "exited with status 4"
  std::optional<std::string> telling;  // the telling lines of its output, if those can be trusted

  static Verdict violation(Rule rule, std::string table, std::string message, Reason why = {}) {
    Verdict verdict{Kind::violation, rule, std::move(message), "", std::move(table)};
    verdict.give_reason(std::move(why));
    return verdict;
  }
  void give_reason(Reason why) {
    reason = std::move(why.text);
    steps = std::move(why.steps);
    std::sort(steps.begin(), steps.end());
  }

  bool is_ok() const { return kind == Kind::ok; }
  bool is_violation() const { return kind == Kind::violation; }
  bool is_of_committed() const { return standing == "committed"; }
  bool is_worse_than(const Verdict& other) const {
    return kind != other.kind && (is_violation() || other.is_ok());
  }
  bool is_like(const Verdict& other) const { return kind == other.kind && rule == other.rule; }
  std::string_view name() const { return name_in(kKindNames, kind); }
  std::string title() const {
    return is_violation() ? "violation of " + name_of(rule) : std::string(name());
  }

  RECOUNT_FIELDS(kind, rule, message, reason, table, width, standing, commit_returned, gap,
                 commit_lost, cause, steps, ending, telling, needs_no_crash)
};

// Of two that are equally bad, the first; but a window of committed ids must not hide behind
// another.
inline const Verdict& worse(const Verdict& a, const Verdict& b) {
  const bool is_firmer = b.kind == Verdict::Kind::window && a.kind == b.kind &&
                         b.is_of_committed() && !a.is_of_committed();
  return b.is_worse_than(a) || is_firmer ? b : a;
}

}  // namespace recount::torture
