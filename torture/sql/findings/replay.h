#pragma once

#include "torture/sql/findings/sql_image.h"

namespace recount::torture {

// Has today's code judge a copy of the image's files against the image's past, and returns the
// image with the new verdict. The caller puts the server or the check into its settings: replay
// runs nothing that an image names.
SqlImage replay(const SqlImage& saved);

}  // namespace recount::torture
