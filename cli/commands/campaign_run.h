#pragma once

#include "cli/output/results.h"
#include "torture/search/search.h"

namespace recount::cli {

// What `torture`, `explore` and `exec` do around their search.
class CampaignRun {
 public:
  // Makes sure that the target exists and --out can be written, and prints the seed. Then sets
  // the target up. With no ptrace and no --crash, the campaign goes on with kills alone.
  CampaignRun(const CampaignOptions& options, const Results& results);

  const torture::Campaign& campaign() const { return campaign_; }

  // With a line of progress.
  torture::CampaignResult run(torture::Search& search) const;

  // A short try, so that the findings come soon. `recount shrink` goes on from there.
  void shrink_violations(torture::CampaignResult& result) const;

  // Saves the images and summary.json in --out, and prints the summary.
  Status publish(const torture::CampaignResult& result) const;

 private:
  void check_recorder(bool crash_kind_given);

  torture::Campaign campaign_;
  std::optional<std::string> obstacle_;  // to setting the target up
  std::vector<std::string> warnings_;
  const std::string out_;
  const bool is_strict_;
  const Results& results_;
};

}  // namespace recount::cli
