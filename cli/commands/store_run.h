// What the commands do for a store behind a driver.

#pragma once

#include "cli/commands/campaign_run.h"
#include "torture/stores/findings/store_image.h"

namespace recount::cli {

// Nothing unless the line has --driver, or a built-in driver as its --target. `shared` has the
// options that a database takes too. Those that only a database takes are refused.
std::optional<torture::stores::Settings> store_named_in(const CommandLine& line,
                                                        const std::string& driver,
                                                        const torture::Settings& shared);

Status torture_store(torture::Campaign& campaign, const torture::stores::Settings& settings,
                     const CampaignOptions& options, const Results& results, bool shrinks);
Status explore_store(torture::Campaign& campaign, const torture::stores::Settings& settings,
                     const CampaignOptions& options, const Results& results,
                     const std::string& script_path);

// Readies an image to be run again. An image never names the driver's command.
void localise(torture::stores::StoreImage& image, const std::string& driver,
              const torture::Settings& local);

}  // namespace recount::cli
