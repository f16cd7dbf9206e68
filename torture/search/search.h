// A search decides which crashes are tried. There is one strategy for each kind of workload.
//
// It divides its crashes into numbered batches, and what a batch holds follows from the campaign
// and that number alone. So jobs and shards can take batches in any order, and the result is the
// same.
//
// prepare() runs first, in the supervisor. Jobs are forked afterwards, so each has a copy of what
// it has recorded. From then on the supervisor only plans, and the jobs only run.

#pragma once

#include <optional>

#include "torture/search/campaign.h"
#include "torture/search/collector.h"

namespace recount::torture {

class Search {
 public:
  virtual ~Search() = default;

  // It says what is tested, and may add notes or name an obstacle. Throws for bad input, and on an
  // interrupt.
  virtual void prepare(Deadline deadline, CampaignResult& result) = 0;

  // Nothing when there are no more. Only `crashes` and `details` are filled in.
  virtual std::optional<Batch> plan_batch() = 0;
  // Whether the next plan_batch() is long work, which the batches under way may yet make needless.
  virtual bool is_between_rounds() const { return false; }

  // Once in each job.
  virtual std::unique_ptr<Subject> make_subject() const = 0;
  // With that subject. Gives each crash to the collector, until that is done.
  virtual void run(const Batch& batch, Subject& subject, Collector& collector) = 0;

  // `has_run_all` if every batch of this shard was planned, and run to its end.
  virtual void conclude(bool has_run_all, CampaignResult& result) const = 0;
};

}  // namespace recount::torture
