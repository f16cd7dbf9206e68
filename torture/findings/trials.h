// The further checks that are run to understand one failure.

#pragma once

#include <functional>
#include <map>
#include <set>

#include "torture/harness/timeline.h"

namespace recount::torture {

// A power loss: where it comes, and what it keeps.
struct TriedCrash {
  Timeline timeline;
  faults::Choices choices;
};

class Trials {
 public:
  using Run = std::function<Judgement(const Past&, const CrashState&)>;
  struct Exhausted {};  // thrown when there is no time or try left

  struct Limits {
    uint64_t tries = UINT64_MAX;
    Deadline end_of_run = kNever;
    Deadline end_of_grace = kNever;  // no earlier
  };

  Trials(Run run, Verdict failure, const Limits& limits)
      : run_(std::move(run)), failure_(std::move(failure)), limits_(limits) {}

  const Verdict& failure() const { return failure_; }

  // What follows is not worth keeping a user past their --time.
  void give_up_grace() { limits_.end_of_grace = limits_.end_of_run; }

  // Each trial is then a kill, which a database's promise may tell from a power loss.
  void try_kills() { are_kills_ = true; }

  // A server's directory can hold several faults at once, and one must not turn into another.
  void keep_to_its_table() { keeps_to_table_ = true; }

  // One loss can break any of these, by what else has happened. They then count as one failure.
  void take_as_one(std::set<Rule> rules) { alike_ = std::move(rules); }

  void allow(uint64_t tries) { limits_.tries = tries; }   // from now on
  void note(const Timeline& at, const Outcome& outcome);  // that has been judged already

  bool is_like_failure(const Verdict& verdict) const;
  // Whether it fails as the first did. No state is run twice with the same past.
  bool fails(const Timeline& at, const faults::Choices& choices);
  const Judgement& judgement_of(const Timeline& at, const faults::Choices& choices);

  // Keeps all that it can. `crash` is at all times one that fails.
  void cut_losses(TriedCrash& crash);
  // Moves it back to where the same loss begins to matter.
  void move_to_start_of_failure(TriedCrash& crash);
  // Both in turn, until neither gains anything.
  void simplify(TriedCrash& crash);

  // Whether the crash would pass, had each direct write been durable as soon as it was complete.
  bool needs_disk_cache(const TriedCrash& crash);

 private:
  const Run run_;
  const Verdict failure_;
  Limits limits_;
  bool are_kills_ = false;
  bool keeps_to_table_ = false;
  std::set<Rule> alike_;
  std::map<std::pair<uint64_t, size_t>, Judgement> known_;
};

// Given that `fails` holds at `position`: a position up to there at which it holds, and before
// which it does not. It looks close by first, and asks only twice the logarithm of the distance.
size_t start_of_failure(size_t position, const std::function<bool(size_t)>& fails);

}  // namespace recount::torture
