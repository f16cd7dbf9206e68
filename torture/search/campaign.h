#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "base/names.h"
#include "torture/sql/targets/settings.h"

namespace recount::torture {

struct Shard {
  uint64_t index = 1;
  uint64_t count = 1;

  // Where each shard records the run that it crashes: a digest of that, since shards add up only if
  // they have recorded the same; and whether this one has done its part of all the states there
  // are.
  std::optional<std::string> digest;
  std::optional<bool> exhaustive;

  bool is_valid() const { return index >= 1 && index <= count && count <= 1'000'000; }
  std::string name() const { return std::to_string(index) + "/" + std::to_string(count); }
  RECOUNT_FIELDS(index, count, digest, exhaustive)
};

enum class WorkloadKind : uint8_t { basic, all };
constexpr auto kWorkloadNames = std::to_array<Named<WorkloadKind>>(
    {{WorkloadKind::basic, "basic"}, {WorkloadKind::all, "all"}});

// What `torture`, `explore` or `exec` is asked to do.
struct Campaign {
  Settings settings;
  uint64_t seed = 0;
  std::optional<WorkloadKind> chosen_workload;
  bool kills = true;
  bool power = true;
  bool errors = false;
  uint64_t depth = 1;       // 2: the recoveries of a program are crashed too
  std::string point_glob;   // empty: every point, and power loss anywhere
  bool draws_sizes = true;  // each directory gets its own small segment and checkpoint sizes

  std::optional<uint64_t> crashes;
  std::optional<std::chrono::milliseconds> time;
  uint64_t jobs = 1;
  std::optional<Shard> shard;
  bool keeps_going = false;
  bool prunes = false;  // a state whose recovery is known from another is not recovered

  WorkloadKind workload() const;
  // The fault points that it kills at. Throws if the glob matches none.
  std::vector<std::string> points() const;
  // With the seed, the flags that decide which crashes it tries.
  std::vector<std::string> flags() const;
};

}  // namespace recount::torture
