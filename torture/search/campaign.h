#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <set>
#include <string>

#include "torture/harness/harness.h"
#include "torture/report/summary.h"

namespace recount::torture {

// What `recount torture` is asked to do.
//
// A campaign is a series of batches. Batch i follows from the seed and i alone, and has a fixed
// number of crashes. So jobs and shards can take batches in any order, and the result is the same.
struct Campaign {
  Settings settings;
  uint64_t seed = 0;
  bool kills = true;
  bool power = true;
  bool errors = false;
  std::string point_glob;   // empty: every point, and power loss anywhere
  bool draws_sizes = true;  // each directory gets its own small segment and checkpoint sizes

  std::optional<uint64_t> crashes;
  std::optional<std::chrono::milliseconds> time;
  uint64_t jobs = 1;
  std::optional<Shard> shard;
  bool keeps_going = false;

  // The fault points that it kills at. Throws if the glob matches none.
  std::vector<std::string> points() const;
  // The first batches are small, so that a short campaign can be shared out too.
  uint64_t batch_size(uint64_t index, const Target::Traits& traits) const;
  uint64_t crashes_before(uint64_t index, const Target::Traits& traits) const;
  // With the seed, the flags that decide which crashes it tries.
  std::vector<std::string> flags() const;
};

struct BatchOrder {
  uint64_t index = 0;
  uint64_t crashes = 0;
  std::vector<std::string> known;  // keys of findings that need no further image

  RECOUNT_FIELDS(index, crashes, known)
};

struct BatchResult {
  Summary summary;
  std::vector<uint64_t> states;
  std::map<std::string, std::string> images;  // packed, by the key of their finding
  std::string obstacle;                       // why nothing more can be judged

  RECOUNT_FIELDS(summary, states, images, obstacle)
};

// Stops early at the deadline, on an interrupt, and at a violation unless it is to keep going.
BatchResult run_batch(Harness& harness, const Campaign& campaign, const BatchOrder& order,
                      Deadline deadline);

struct CampaignResult {
  Summary summary;
  StateCounter states;
  std::map<std::string, std::string> images;
};

// Runs the batches in job processes, and adds up their results in order.
CampaignResult run_campaign(const Campaign& campaign,
                            const std::function<void(const Summary&)>& on_progress);

}  // namespace recount::torture
