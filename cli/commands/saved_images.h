#pragma once

#include <string>

#include "torture/findings/image.h"
#include "torture/search/tally.h"

namespace recount::cli {

// Loads an image to run it again. What to run, and for how long, is taken from `local`, and of the
// image's server settings only the harmless ones are kept.
torture::Image open_image(const std::string& path, const torture::Settings& local,
                          std::vector<std::string>& warnings);

// Saves an image in that folder, and describes the finding by it.
void save_image(const std::string& folder, const Blob& packed, torture::Finding& finding);

}  // namespace recount::cli
