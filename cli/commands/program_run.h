// What `exec` and `replay --rerun` have in common.

#pragma once

#include "cli/commands/campaign_run.h"
#include "torture/programs/program_search.h"

namespace recount::cli {

void add_program_options(OptionList& list, torture::Program& program);  // but for its directory

// Sets the directory up, runs the program, searches its crashes and publishes the result.
Status run_on_program(torture::Campaign& campaign, torture::ProgramSettings& settings,
                      torture::ProgramSearch::Source source, const CampaignOptions& options,
                      const Results& results);

}  // namespace recount::cli
