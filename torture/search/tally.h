// What a run counts: its coverage, and its verdicts.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "torture/findings/explanation.h"
#include "torture/harness/recording.h"
#include "torture/harness/verdict.h"

namespace recount::torture {

// What a run has looked at. "No violation" is worth as much as this, and no more.
// Coverages add up to the same in any order. The members are a contract: add, never change.
struct Coverage {
  uint64_t operations = 0;  // on files, as far as they were recorded
  uint64_t positions = 0;
  uint64_t positions_tried = 0;
  uint64_t kill_states = 0;
  uint64_t power_states = 0;
  uint64_t damaged_states = 0;
  uint64_t events = 0;
  uint64_t failed_calls = 0;
  std::vector<std::string> unobserved;  // what happened that the recorder could not see

  // Of a program.
  uint64_t causes = 0;  // groups of crashes, in the run with no failed call
  uint64_t causes_tried = 0;
  uint64_t recoveries_recorded = 0;

  // Of a SQL workload.
  std::map<std::string, uint64_t> statements;  // that succeeded, by their kind
  uint64_t pruned_states = 0;  // judged by the recovery of another; distinct within each batch
  uint64_t largest_id = 0;
  uint64_t largest_commit_rows = 0;   // added and removed
  uint64_t largest_commit_bytes = 0;  // of the rows added, as text
  uint64_t tables = 0;                // the most that one recovery showed
  uint64_t tables_written = 0;
  uint64_t tables_skipped = 0;  // of a user's schema, for want of a row that they would take
  std::vector<std::string> written_tables;  // their names, sorted, so that shards add up
  uint64_t generations = 0;                 // the most that one directory went through

  // Of a store, which also gives its generations, and its largest id and commit.
  std::map<std::string, uint64_t> requests;  // that succeeded, by their kind

  void add(const Recording& recording, uint64_t generation);  // counted from 1
  void merge(const Coverage& part);

  RECOUNT_FIELDS(operations, positions, positions_tried, kill_states, power_states, unobserved,
                 statements, largest_id, largest_commit_rows, largest_commit_bytes, tables,
                 generations, causes, causes_tried, failed_calls, recoveries_recorded,
                 pruned_states, tables_written, tables_skipped, written_tables, requests,
                 damaged_states, events)
};

struct Counts {
  uint64_t ok = 0;
  uint64_t window = 0;
  uint64_t violation = 0;
  uint64_t known = 0;  // of those violations

  void add(Verdict::Kind kind) {
    ++(kind == Verdict::Kind::ok ? ok : kind == Verdict::Kind::window ? window : violation);
  }
  void add(const Counts& other);
  uint64_t total() const { return ok + window + violation; }
  uint64_t new_violations() const { return violation - known; }

  friend bool operator==(const Counts&, const Counts&) = default;
  RECOUNT_FIELDS(ok, window, violation, known)
};

// A finding's image is that of its first crash, until one comes whose history is much shorter. So
// that this does not depend on which batches have ended, lengths are compared by their logarithms.
struct Example {
  uint64_t depth = 0;  // that logarithm
  uint64_t crash = 0;  // its number

  friend auto operator<=>(const Example&, const Example&) = default;
  RECOUNT_FIELDS(depth, crash)
};

// All verdicts of one cause, with one as their example.
struct Finding {
  Verdict::Kind verdict = Verdict::Kind::window;
  Rule rule = Rule::none;
  uint64_t count = 0;
  std::string message;
  std::string image;
  std::string explanation;
  uint64_t first_at = 0;              // the number of the crash that showed it first
  std::optional<std::string> cause;   // its name
  std::optional<std::string> script;  // after shrinking
  OrNull<bool> confirmed;             // on a real file system
  std::string fingerprint;
  bool known = false;              // then it has no image
  std::string title;               // that of its cause, or else the message
  std::vector<Symptom> symptoms;   // of a violation
  std::optional<Example> example;  // if it has an image

  static Finding of(const Verdict& verdict, const Cause& cause);  // with a count of 0

  bool is_violation() const { return verdict == Verdict::Kind::violation; }
  const char* label() const {
    if (known) return "KNOWN";
    return is_violation() ? "VIOLATION" : "WINDOW";
  }
  bool is_new_violation() const { return is_violation() && !known; }
  void add(const Symptom& symptom);
  void take_from(const Image& saved, const std::string& path);  // which may be empty
  RECOUNT_FIELDS(verdict, rule, count, message, image, explanation, first_at, cause, script,
                 confirmed, fingerprint, known, title, symptoms, example)
};

template <class Findings>
auto commonest_first(Findings& findings) {
  std::vector<decltype(findings.data())> all;
  all.reserve(findings.size());
  for (auto& finding : findings) all.push_back(&finding);
  std::stable_sort(all.begin(), all.end(),
                   [](const Finding* a, const Finding* b) { return a->count > b->count; });
  return all;
}

// A row of explore's table.
struct StatementCounts {
  uint64_t line = 0;
  std::string sql;
  Counts during;
  Counts after;

  void add(const StatementCounts& other);
  Counts all() const;

  RECOUNT_FIELDS(line, sql, during, after)
};

// The verdicts of a batch, a shard or a whole run. Tallies add up to the same in any order.
struct Tally {
  uint64_t crashes = 0;
  Counts verdicts;
  std::map<std::string, Counts> points;
  std::vector<Finding> findings;
  std::map<uint64_t, uint64_t> window_widths;  // how often that many ids would come again
  std::map<std::string, uint64_t> window_ids;  // how often those were uncommitted, committed, …
  std::map<std::string, uint64_t> window_crashes;  // by "kill", "power", "clean stop" or event
  uint64_t largest_gap = 0;
  uint64_t returned_commits = 0;
  uint64_t lost_commits = 0;  // crashes that lost an acknowledged one, as the promise allows
  std::map<std::string, uint64_t> damage;  // how often it was harmless, reported or unnoticed
  Coverage coverage;
  // The first failure that a second try did not repeat. It gives no verdict.
  std::optional<Finding> unconfirmed;

  // Returns the verdict's finding, for the caller to complete. Null for one that is ok.
  Finding* count(const Crash& crash, const Verdict& verdict, const Cause& cause);
  void count_known(const Crash& crash, const Verdict& violation, const Cause& cause);
  Finding* count_unconfirmed(const Verdict& failure);  // null but for the first
  bool has_later_generations() const {                 // of a program
    return points.contains("kill/after-crash") || points.contains("power/after-crash");
  }
  // Of two findings of one cause, the one with the lesser Example gives the image.
  void merge(const Tally& part);

  RECOUNT_FIELDS(crashes, verdicts, points, findings, window_widths, window_ids, window_crashes,
                 largest_gap, returned_commits, lost_commits, coverage, unconfirmed, damage)
};

}  // namespace recount::torture
