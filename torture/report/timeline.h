#pragma once

#include <string>

#include "torture/findings/image.h"

namespace recount::torture {

// An HTML table that runs down the page: a column for each lane, and one that draws the values.
std::string timeline_of(const Image& image);

}  // namespace recount::torture
