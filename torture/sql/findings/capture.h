// Turns an outcome into an image, for every command on a database.
//
// A verdict is a fact once it is found. All that capture() adds takes more recoveries, which can
// fail or be interrupted; the image then goes without it, and is never lost.

#pragma once

#include <optional>
#include <string>

#include "torture/sql/findings/sql_image.h"
#include "torture/sql/run/harness.h"

namespace recount::torture {

// The outcome just as it was found, at the timeline's position. This runs nothing.
SqlImage plain_image(const Harness& harness, const Timeline& timeline, const Outcome& outcome);

enum class Detail : uint8_t { brief, annotated };

// Keeps only the losses that the verdict needs, and says what was recovered. An annotated image
// also has a remedy, if a sync is proved to be one.
Capture capture(Harness& harness, const Timeline& timeline, Outcome outcome, Detail detail);

// Fills in the image's `next` and `recovered`, given what recovering its files shows.
void describe_recovery(SqlImage& image, const Observation& observation, Harness& harness);

}  // namespace recount::torture
