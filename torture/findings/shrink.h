#pragma once

#include "torture/findings/image.h"

namespace recount::torture {

// Takes statements, crashes, threads and lost writes away for as long as the same rule still
// fails, and returns the smallest image that it reached within `max_tries` runs.
// Nothing if the scenario does not fail again, as one with threads may not.
std::optional<Image> shrink(const Image& image, uint64_t max_tries, Deadline deadline = kNever);

// The image's scenario as a script, headed by the command that explores it.
std::string script_of(const Image& image);

}  // namespace recount::torture
