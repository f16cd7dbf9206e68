// One batch of the random search: directories, each taken through several generations.
//
// A directory goes on from one of the crashes that were tried, since some mistakes show only when a
// recovery meets what an earlier crash has left. The fault points take turns, so that rare ones are
// reached as often as common ones.

#pragma once

#include <optional>

#include "torture/search/collector.h"
#include "torture/sql/run/harness.h"
#include "torture/sql/search/sql_campaign.h"
#include "torture/sql/workload/schema_sql.h"

namespace recount::torture {

// What all batches of a run share.
struct RandomStart {
  Timeline timeline;
  bool kills_inside = false;        // kills are also taken from each generation's recording
  std::optional<SchemaFit> schema;  // the user's, if there is one
};

// Crashes new directories until the collector is done.
void run_random_batch(const SqlCampaign& campaign, const RandomStart& start, uint64_t index,
                      Harness& harness, Collector& collector);

}  // namespace recount::torture
