#pragma once

#include "torture/findings/image.h"
#include "torture/harness/harness.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

// Adds to each line of the image's trace what its write holds, and the counter that a crash just
// after it would leave. That is measured: the state is built and recovered. `timeline` is the
// image's. A real server is too slow to start for this, so its trace stays as it is.
void annotate(Image& image, const Timeline& timeline, Harness& harness);

}  // namespace recount::torture
