#pragma once

#include "torture/sql/findings/sql_image.h"
#include "torture/sql/run/harness.h"

namespace recount::torture {

// Adds to each line of a database's trace what its write holds, and the counter that a crash just
// after it would leave. That is measured: the state is built and recovered, for at most
// the last `states` of them. `timeline` is the image's.
void annotate(SqlImage& image, const Timeline& timeline, Harness& harness, uint64_t states);

}  // namespace recount::torture
