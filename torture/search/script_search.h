#pragma once

#include "engine/sql/script.h"
#include "torture/search/campaign.h"

namespace recount::torture {

// Crashes one script everywhere: a kill at every hit of every fault point and after every
// statement, and power loss at every moment. The script's own crashes and restarts happen as it
// says, and what follows them is explored too. It goes on past violations, to fill its table.
CampaignResult explore(const Campaign& campaign, const std::vector<sql::ScriptStatement>& script);

}  // namespace recount::torture
