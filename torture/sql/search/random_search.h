// The search of `recount torture`: random generations, each crashed at a sample of its positions.

#pragma once

#include "torture/search/search.h"
#include "torture/sql/search/random_batch.h"
#include "torture/sql/search/sql_campaign.h"
#include "torture/sql/search/sql_subject.h"

namespace recount::torture {

class RandomSearch final : public Search {
 public:
  explicit RandomSearch(const SqlCampaign& campaign) : campaign_(campaign) {}

  void prepare(Deadline deadline, CampaignResult& result) override;
  std::optional<Batch> plan_batch() override;
  std::unique_ptr<Subject> make_subject() const override {
    return std::make_unique<SqlSubject>(campaign_.settings);
  }
  void run(const Batch& batch, Subject& subject, Collector& collector) override;
  void conclude(bool has_run_all, CampaignResult& result) const override;

 private:
  const SqlCampaign& campaign_;
  std::optional<RandomStart> start_;  // none if the target could not be set up
  RecoveryCost cost_ = RecoveryCost::library_call;
  uint64_t planned_batches_ = 0;
  uint64_t planned_crashes_ = 0;
};

}  // namespace recount::torture
