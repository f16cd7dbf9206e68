#pragma once

#include "torture/search/campaign.h"

namespace recount::torture {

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

struct ReplayResult {
  std::optional<bool> changed;  // whether any verdict differs from the saved one
  std::optional<std::vector<Replayed>> replays;
};

// The result of a run, and what --json prints: its parts as one flat object. The members are a
// contract: add, never change.
struct Summary : Tested, Tally, Extent, ReplayResult {
  static constexpr uint64_t kSchema = 1;

  std::optional<std::vector<uint64_t>> missing_shards;  // of a merger: absent, or not finished

  static Summary of(const CampaignResult& result) {
    return {result.tested, result.tally, result.extent};
  }

  // Counts the verdict on an image, which stays a finding of its own.
  void count_image(const Image& image, const std::string& path);

  // "50 crashes, 31 distinct states (a sample), 9 kills and 41 power losses at 20 of 80 positions,
  // …"
  std::string describe_extent() const;
  std::vector<std::string> describe_workload() const;  // sentences, if statements were run
  std::string describe_window_ids() const;             // a sentence, if there was a window

  RECOUNT_FIELDS(seed, seconds, crashes, states, states_estimated, exhaustive, verdicts, points,
                 findings, target, promise, options, shard, interrupted, unreached, window_widths,
                 window_ids, largest_gap, returned_commits, lost_commits, statements, changed,
                 replays, missing_shards, obstacle, notes, coverage, caveats, unconfirmed,
                 window_crashes, file_system, rules, known_not_met, damage)
};

// What a run comes to, in plain words. The text ends with it, and the page starts with it.
struct Conclusion {
  struct Part {
    std::string topic;  // "Result", "Reuse"
    std::vector<std::string> sentences;
  };

  std::string outcome;      // "no violation", "2 violations", "incomplete"
  std::vector<Part> parts;  // only those that have something to say

  static Conclusion of(const Summary& summary);  // of a whole run. All of its text is printable
};

}  // namespace recount::torture
