// Runs a search: hands its batches to job processes, and adds up their results.
//
// 1. Results are added in the order of the batches, whichever job ends first. A run that stops at a
//    violation stops at the first in that order, so the number of jobs changes nothing.
// 2. Shard I of N takes every Nth batch, from the Ith.
// 3. A violation that a job has found is reported, even if that job then dies, or an earlier batch
//    meets an obstacle.

#pragma once

#include <functional>

#include "torture/search/search.h"

namespace recount::torture {

using ProgressListener = std::function<void(const Tally& tally, double seconds)>;

CampaignResult run_search(const Campaign& campaign, Search& search,
                          const ProgressListener& on_progress);

}  // namespace recount::torture
