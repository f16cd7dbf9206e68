#pragma once

#include "cli/output/results.h"
#include "torture/search/search.h"
#include "torture/sql/search/sql_campaign.h"

namespace recount::cli {

// What `torture`, `explore` and `exec` do around their search.
class CampaignRun {
 public:
  // Makes sure that --out can be written, and prints the seed. With no ptrace and no --crash, the
  // campaign goes on with kills alone, unless even those `need_recorder`.
  CampaignRun(torture::Campaign& campaign, const CampaignOptions& options, const Results& results,
              faults::FileSystem model, bool need_recorder);

  // With a line of progress.
  torture::CampaignResult run(torture::Search& search) const;

  // Saves the images and summary.json in --out, and prints the summary.
  Status publish(const torture::CampaignResult& result) const;

 private:
  void read_known_files();
  void choose_real_file_systems(faults::FileSystem model);

  torture::Campaign& campaign_;
  const CampaignOptions& options_;
  std::vector<std::string> warnings_;
  Words notes_;
  const Results& results_;
};

// If the run has met a fault that recount ships a fingerprint for.
void add_note_on_shipped_file(const std::string& target, torture::CampaignResult& result);

// Replaces the packed image, and gives the finding its script. Returns what has ended that early.
using ShrinkOne = std::function<std::optional<Error>(Blob& packed, torture::Finding&, Deadline)>;

// A short try, so that the findings come soon. `recount shrink` goes on from there.
void shrink_violations(torture::CampaignResult& result, Clock::duration time_for_each,
                       const ShrinkOne& shrink_one);

using MakeSearch = std::function<std::unique_ptr<torture::Search>()>;

// All of that for a database, which it first sets up. `notes` go into the summary.
Status run_on_database(torture::SqlCampaign& campaign, const MakeSearch& make_search,
                       const CampaignOptions& options, const Results& results, bool shrinks,
                       const Words& notes = {});

}  // namespace recount::cli
