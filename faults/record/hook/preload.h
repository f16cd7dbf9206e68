#pragma once

#include <string>

namespace recount::faults {

// A path for LD_PRELOAD, good while this process lives. The library is a part of recount's own
// file, so there is none to install, and no directory has to allow execution.
std::string path_of_fiu_hook();

}  // namespace recount::faults
