// The search of `recount exec`: the program is recorded once, and all of its crashes, kills too,
// are taken from that recording.

#pragma once

#include <set>

#include "torture/search/program_schedule.h"
#include "torture/search/search.h"

namespace recount::torture {

class ProgramSearch final : public Search {
 public:
  explicit ProgramSearch(const Campaign& campaign) : campaign_(campaign) {}

  // Throws if the program changes nothing, or the check would fail whatever the crash.
  void prepare(Deadline deadline, CampaignResult& result) override;
  std::optional<Batch> plan_batch() override;
  bool is_between_rounds() const override { return planned_picks_ == round_.picks.size(); }
  void run(const Batch& batch, Harness& harness, Collector& collector) override;
  void conclude(bool has_run_all, CampaignResult& result) const override;

 private:
  void refuse_useless_check(Harness& harness) const;

  const Campaign& campaign_;
  Deadline deadline_ = kNever;
  std::optional<Leg> leg_;

  std::optional<ProgramSchedule> schedule_;
  Round round_;
  std::set<uint64_t> planned_positions_;
  size_t planned_picks_ = 0;  // of that round
  uint64_t planned_batches_ = 0;
  LegCursor cursor_;
};

}  // namespace recount::torture
