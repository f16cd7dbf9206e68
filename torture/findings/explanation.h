#pragma once

#include <string>

#include "torture/findings/image.h"

namespace recount::torture {

// The finding as people read it. `path` is where the image is kept, if it is.
std::string explain(const Image& image, const std::string& path);

std::string describe(const Story& story);  // as a table

}  // namespace recount::torture
