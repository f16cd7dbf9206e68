#pragma once

#include <string>
#include <vector>

#include "torture/harness/recording.h"
#include "torture/search/campaign.h"

namespace recount::torture {

// Runs a program once, for real, under the recorder; then runs the check on its crash states.
CampaignResult crash_program(const Campaign& campaign, const Program& program);

}  // namespace recount::torture
