// The search of `torture --driver`: random directories, each through several generations.
//
// A generation is recorded once, and a sample of its crashes is judged. The directory then goes on
// from one of those states, by preference a ragged one.

#pragma once

#include "torture/stores/search/store_subject.h"

namespace recount::torture::stores {

class RandomSearch final : public StoreSearch {
 public:
  using StoreSearch::StoreSearch;

  void prepare(Deadline deadline, CampaignResult& result) override;
  std::optional<Batch> plan_batch() override;
  void run(const Batch& batch, Subject& subject, Collector& collector) override;
  void conclude(bool /*has_run_all*/, CampaignResult& /*result*/) const override {}

 private:
  uint64_t planned_batches_ = 0;
  uint64_t planned_crashes_ = 0;
};

}  // namespace recount::torture::stores
