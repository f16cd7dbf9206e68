#pragma once

#include <optional>

#include "faults/disk/crash_states.h"
#include "torture/search/campaign.h"
#include "torture/sql/targets/settings.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

enum class WorkloadKind : uint8_t { basic, all };
constexpr auto kWorkloadNames = std::to_array<Named<WorkloadKind>>(
    {{WorkloadKind::basic, "basic"}, {WorkloadKind::all, "all"}});

// What `torture` or `explore` is asked to do.
struct SqlCampaign : Campaign {
  Settings settings;
  std::optional<WorkloadKind> chosen_workload;
  std::vector<EventKind> events;  // that the search adds by itself
  bool draws_sizes = true;        // each directory gets its own small segment and checkpoint sizes

  WorkloadKind workload() const;
  // The fault points that it kills at. Throws if the glob matches none.
  std::vector<std::string> points() const;
  std::vector<std::string> event_flags() const;
  // Before any crash: what is tested, and the notes of setting that up.
  CampaignResult first_result() const;
};

// How the searches of a database spend their crashes. sql_campaign.cc has the numbers.

// For one batch of random generations.
struct RandomBudget {
  uint64_t crashes = 0;
  uint64_t positions = 0;               // at which each generation loses power
  uint64_t positions_after_writes = 0;  // and further ones, just after large writes
  faults::Effort effort;                // at each of those
  uint64_t kills = 0;                   // taken from the recording of each generation
  bool kills_before_sync = false;       // once more
  // A server's clean stop is long, and would crowd out its work. But it may write nothing at all
  // while it works, and then only the end of that work, or of the stop, shows what that costs.
  bool samples_clean_stop = true;
  // It goes through many directories of any scale, with few crashes of each.
  bool skims = false;
  // A server gets too few crashes for chance to reach its rare steps, which DDL is full of.
  bool picks_by_class = false;

  static RandomBudget of_batch(uint64_t index, const SqlCampaign& campaign, RecoveryCost cost);
};

// Roughly. Each starts at the scale where the one before may have stopped.
constexpr uint64_t kDirectoriesInSkimmingBatch = 3;

struct ScriptBudget {
  faults::Effort effort;  // at each position
  // In power losses: to run a generation again, and a batch. Small batches let jobs end together.
  uint64_t rerun_cost = 0;
  uint64_t batch_cost = 0;
  std::optional<uint64_t> usual_crashes;  // without --crashes; none if all are tried

  static ScriptBudget of(RecoveryCost cost, uint64_t rows);
};

}  // namespace recount::torture
