#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "torture/oracle/verdict.h"
#include "torture/search/state_counter.h"

namespace recount::torture {

struct Counts {
  uint64_t ok = 0;
  uint64_t window = 0;
  uint64_t violation = 0;

  void add(Verdict::Kind kind) {
    ++(kind == Verdict::Kind::ok ? ok : kind == Verdict::Kind::window ? window : violation);
  }
  void add(const Counts& other);
  uint64_t total() const { return ok + window + violation; }

  friend bool operator==(const Counts&, const Counts&) = default;
  RECOUNT_FIELDS(ok, window, violation)
};

// All verdicts of one kind, with the first as their example.
struct Finding {
  Verdict::Kind verdict = Verdict::Kind::window;
  std::string rule;
  uint64_t count = 0;
  std::string message;
  std::string image;
  std::string explanation;
  uint64_t first_at = 0;              // the number of the crash that showed it first
  std::optional<std::string> cause;   // under exec, tells findings of one rule apart
  std::optional<std::string> script;  // after shrinking

  static Finding of(const Verdict& verdict) {
    return {.verdict = verdict.kind, .rule = verdict.rule};
  }
  std::string key() const;  // equal for findings of one kind
  RECOUNT_FIELDS(verdict, rule, count, message, image, explanation, first_at, cause, script)
};

struct Shard {
  uint64_t index = 1;
  uint64_t count = 1;

  bool is_valid() const { return index >= 1 && index <= count && count <= 1'000'000; }
  std::string name() const { return std::to_string(index) + "/" + std::to_string(count); }
  RECOUNT_FIELDS(index, count)
};

// A row of explore's table.
struct StatementCounts {
  uint64_t line = 0;
  std::string sql;
  Counts during;
  Counts after;

  Counts all() const;

  RECOUNT_FIELDS(line, sql, during, after)
};

// One image of a replay.
struct Replayed {
  std::string image;
  std::string saved;  // "window", "violation of durable"
  std::string today;
  bool changed = false;
  bool fails = false;  // by what the run was told to expect

  std::string describe() const;

  RECOUNT_FIELDS(image, saved, today, changed, fails)
};

// The result of a run, and what --json prints. Its members are a contract: add, never change.
struct Summary {
  uint64_t schema = 1;
  uint64_t seed = 0;
  double seconds = 0;
  uint64_t crashes = 0;
  uint64_t states = 0;
  bool states_estimated = false;
  bool exhaustive = false;
  Counts verdicts;
  std::map<std::string, Counts> points;
  std::vector<Finding> findings;

  std::string target;
  std::string promise;
  std::vector<std::string> options;
  std::optional<Shard> shard;
  bool interrupted = false;
  std::vector<std::string> unreached;
  std::map<uint64_t, uint64_t> window_widths;  // how often that many ids would come again
  std::map<std::string, uint64_t> window_ids;  // how often those were uncommitted, committed, …
  uint64_t largest_gap = 0;
  uint64_t returned_commits = 0;
  std::optional<std::vector<StatementCounts>> statements;
  std::optional<bool> changed;  // replay: whether any verdict differs from the saved one
  std::optional<std::vector<Replayed>> replays;
  std::optional<std::vector<uint64_t>> missing_shards;  // report: absent, or not finished
  std::optional<std::string> obstacle;                  // why it could not go on
  std::vector<std::string> notes;

  // Counts a verdict. Returns its finding if that is new, for the caller to complete.
  Finding* count(const std::string& point, const Verdict& verdict,
                 std::optional<std::string> cause = {});
  // Counts the verdict on an image, which stays a finding of its own.
  void count_image(const std::string& point, const Verdict& verdict, const std::string& path,
                   std::string explanation);
  // Adds the counts of another part of the same run. Of two findings of one kind, the earlier is
  // the example.
  void merge(const Summary& part);
  void count_states(StateCounter& counter);
  bool is_new(const Verdict& verdict) const;  // whether count() would make it a finding

  std::string describe_extent() const;  // "5000 crashes, 3120 distinct states (a sample), 1.9 s"
  std::string describe_window_ids() const;  // a sentence, if there was a window

  RECOUNT_FIELDS(schema, seed, seconds, crashes, states, states_estimated, exhaustive, verdicts,
                 points, findings, target, promise, options, shard, interrupted, unreached,
                 window_widths, window_ids, largest_gap, returned_commits, statements, changed,
                 replays, missing_shards, obstacle, notes)
};

}  // namespace recount::torture
