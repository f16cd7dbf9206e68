#pragma once

#include "torture/search/generation.h"

namespace recount::torture {

// Every way to make one of a program's calls fail. Each place in the program and kind of failure
// comes once before any comes twice, and syncs come first.
std::vector<faults::Injection> failing_calls(const Generation& generation, uint64_t seed);

}  // namespace recount::torture
