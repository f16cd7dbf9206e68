// With --point, each pass of one of the program's own libfiu points is crashed, and counted under
// that point's name.

#pragma once

#include "torture/programs/program_past.h"
#include "torture/search/campaign.h"
#include "torture/search/sweeps.h"

namespace recount::torture {

// "Points passed: a (3), b (1)." Throws if the glob has matched none.
std::string note_on_points(const ProgramRecording& recording, const std::string& glob);

// At most `count`: a kill at each pass, and the loss of all that is unsynced. The points take
// turns.
std::vector<Pick> picks_at_points(const Generation& generation, const Campaign& campaign,
                                  uint64_t count);

}  // namespace recount::torture
