#pragma once

#include <string>

#include "torture/findings/image.h"
#include "torture/report/summary.h"

namespace recount::torture {

// One HTML page with no script, which loads nothing. Each finding's image is read from its path.
std::string page_of(const Summary& summary);

// The part of it for one image, which is kept at `path`.
std::string section_of(const Image& image, const std::string& path);

}  // namespace recount::torture
