#pragma once

#include <string>

#include "torture/search/tally.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::cli {

// Tells the subjects apart by the target that an image names.
Polymorphic<torture::Image> blank_image(const std::string& target);

// Readies an image to be run again. What to run, and for how long, is taken from `local`, and of
// the image's server settings only the harmless ones are kept.
void localise(torture::SqlImage& image, const torture::Settings& local,
              std::vector<std::string>& warnings);

// Saves an image in that folder, and describes the finding by it.
void save_image(const std::string& folder, const Blob& packed, torture::Finding& finding);

// To run an image's statements. The dump is the user's to name: an image holds only what it was
// called.
void set_up_again(torture::SqlImage& image, const torture::Settings& local);

}  // namespace recount::cli
