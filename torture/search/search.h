// A search decides which crashes are tried. There is one strategy for each kind of workload.
//
// It divides its crashes into numbered batches, and what a batch holds follows from the campaign
// and that number alone. So jobs and shards can take batches in any order, and the result is the
// same.
//
// prepare() runs first, in the supervisor. Jobs are forked afterwards, so each has a copy of what
// it has recorded. From then on the supervisor only plans, and the jobs only run.

#pragma once

#include <functional>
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

using ProgressListener = std::function<void(const Tally& tally, double seconds)>;

// Runs a search: hands its batches to job processes, and adds up their results.
//
// 1. Results are added in the order of the batches, whichever job ends first. A run that stops at a
//    violation stops at the first in that order, so the number of jobs changes nothing.
// 2. Shard I of N takes every Nth batch, from the Ith.
// 3. A violation that a job has found is reported, even if that job then dies, or an earlier batch
//    meets an obstacle.
CampaignResult run_search(const Campaign& campaign, Search& search,
                          const ProgressListener& on_progress);

}  // namespace recount::torture
