#pragma once

#include <string>

#include "torture/findings/image.h"
#include "torture/findings/image_file.h"
#include "torture/report/summary.h"

namespace recount::torture {

// One HTML page with no script, which loads nothing. Each finding's image is read from its path.
std::string page_of(const Summary& summary, BlankImage blank);

// An HTML table that runs down the page: a column for each lane, and one that draws the values.
std::string timeline_of(const Image& image);

}  // namespace recount::torture
