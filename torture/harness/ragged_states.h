// A state may recover well, and yet hold what the next generation stumbles over. These tell such
// states by the choices of a power loss at the timeline's position.

#pragma once

#include "torture/harness/timeline.h"

namespace recount::torture {

// Whether a file keeps a later block and loses an earlier one.
bool has_hole(const Timeline& timeline, const faults::Choices& choices);
bool has_torn_write(const Timeline& timeline, const faults::Choices& choices);

}  // namespace recount::torture
