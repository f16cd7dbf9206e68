#pragma once

#include "torture/search/campaign.h"
#include "torture/sql/targets/settings.h"

namespace recount::torture {

enum class WorkloadKind : uint8_t { basic, all };
constexpr auto kWorkloadNames = std::to_array<Named<WorkloadKind>>(
    {{WorkloadKind::basic, "basic"}, {WorkloadKind::all, "all"}});

// What `torture` or `explore` is asked to do.
struct SqlCampaign : Campaign {
  Settings settings;
  std::optional<WorkloadKind> chosen_workload;
  bool draws_sizes = true;  // each directory gets its own small segment and checkpoint sizes

  WorkloadKind workload() const;
  // The fault points that it kills at. Throws if the glob matches none.
  std::vector<std::string> points() const;
  // Before any crash: what is tested, and the notes of setting that up.
  CampaignResult first_result() const;
};

}  // namespace recount::torture
