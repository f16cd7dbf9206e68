#pragma once

#include <string>
#include <vector>

#include "torture/campaign.h"

namespace recount::torture {

struct Program {
  std::vector<std::string> command;
  std::string data;
  std::string check;
  std::vector<std::string> ignored;
};

// Runs a program once, for real, under the recorder; then runs the check on its crash states.
CampaignResult crash_program(const Campaign& campaign, const Program& program);

}  // namespace recount::torture
