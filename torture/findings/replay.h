#pragma once

#include "torture/findings/image.h"

namespace recount::torture {

// Recovers a copy of the image's files with today's code, and judges that against its history.
// For an image of exec, runs `check` on them instead. Returns the image with the new verdict.
Image replay(const Image& saved, const std::string& check);

}  // namespace recount::torture
