#pragma once

#include "torture/findings/image.h"

namespace recount::torture {

// Has today's code judge a copy of the image's files against the image's past, and returns the
// image with the new verdict. The caller puts the server or the check into its settings: replay
// runs nothing that an image names.
Image replay(const Image& saved);

}  // namespace recount::torture
