// What a database documents under its settings. The oracle demands this, and no more.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace recount::torture {

// The worst crash that something holds against.
enum class Strength : uint8_t { none, kill, power };

inline bool holds_against(Strength strength, Strength crash) {
  return strength == Strength::power || strength == crash;
}

inline Strength weaker(Strength a, Strength b) {
  return holds_against(a, b) || b == Strength::none ? b : a;
}

struct Promise {
  enum class Protects : uint8_t {
    nothing,         // but the rows that survive
    with_barriers,   // every value that a barrier covers
    committed_rows,  // the values of transactions that a barrier covers
    until_power,     // all against a kill; against power loss, what a checkpoint or stop covers
    everything,
  };

  Protects protects = Protects::with_barriers;
  bool protects_surviving_rows = true;
  bool protects_updates = true;  // ids that UPDATE has set
  bool protects_changed_increment = true;
  bool protects_resets = true;       // values below the counter that CREATE or ALTER set
  bool hands_out_at_commit = false;  // an id that is not committed does not count
  // Once a statement has carried the counter past its type's end, even one that failed, a restart
  // may go on from the largest row.
  bool forgets_counter_past_end = false;
  // CREATE TABLE … SELECT first reserves as many values as the last INSERT had rows.
  bool create_reserves_as_last_insert = false;
  uint64_t slack = 0;  // values that a crash may skip beyond those tried

  Strength commit = Strength::power;
  Strength flush = Strength::power;       // FLUSH ENGINE LOGS
  Strength checkpoint = Strength::power;  // and a clean stop
  bool rollback_is_barrier = false;
  bool undone_commit_is_barrier = true;     // ROLLBACK TO has taken back all that it changed
  bool resets_commit = true;                // setval() is a commit, as DDL is
  std::vector<std::string> barrier_points;  // a kill at one of these counts as a barrier

  bool syncs_at_recovery = true;  // what a recovery shows is then safe from power loss
  bool syncs_unanswered = true;   // even a commit that a kill has cut short
  bool recovers_alike = true;     // two recoveries of one state find the same counter
  // A commit that was never answered, and that a recovery showed absent, may come back whole at a
  // later crash, until another commit is acknowledged.
  bool unanswered_may_return = false;
  bool transactional = true;
  bool consecutive = false;     // and it replicates
  bool forbids_window = false;  // --expect no-reuse
  bool follows_names = false;   // as a NameLedger does

  // A replica's counter, and a restored one, protect what a restart does.
  bool copies_counters = true;
  std::string advice_on_replicas;  // where a setting explains rows that differ

  std::string advice;  // added to a violation after power loss, where a setting explains it
  bool advises_on_kills = false;  // and to one after a kill
  std::string weakened_by;  // the setting for which a commit does not hold against every crash
};

}  // namespace recount::torture
