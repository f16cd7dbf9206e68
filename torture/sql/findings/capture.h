// Turns an outcome into an image, for every command on a database.
//
// A verdict is a fact once it is found. All that capture() adds takes more recoveries, which can
// fail or be interrupted; the image then goes without it, and is never lost.

#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "torture/sql/findings/sql_image.h"
#include "torture/sql/run/harness.h"

namespace recount::torture {

// How many further recoveries one finding may cost. They only make it easier to read, and a user
// waits for them, so each row aims at a second or two.
struct FindingBudget {
  uint64_t tries;             // to find out which losses matter, and the cause
  uint64_t tries_for_remedy;  // to find a sync that would have prevented it
  uint64_t measured_states;   // to show what was durable along the way
  uint64_t shrink_runs;       // of a whole scenario, before torture reports it

  static const FindingBudget& at(RecoveryCost cost);
  // The same, cut down where a database is so large that each of its states counts as several.
  static FindingBudget for_state(RecoveryCost cost, const Outcome& outcome);
};

// A run gives each finding on a server up to its --timeout to be shrunk in, and all of them this
// many times that.
constexpr int kFindingsShrunk = 4;

// `recount shrink` is asked to do just that, and may take minutes.
constexpr uint64_t kThoroughShrinkRuns = 2000;

// The outcome just as it was found, at the timeline's position. This runs nothing.
SqlImage plain_image(const Harness& harness, const Timeline& timeline, const Outcome& outcome);

enum class Detail : uint8_t { brief, annotated };

// Keeps only the losses that the verdict needs, names the cause, and says what was recovered. An
// annotated image also has a remedy, if a sync is proved to be one. Of a cause that is not wanted,
// the image has nothing else.
Capture capture(Harness& harness, const Timeline& timeline, Outcome outcome, Detail detail,
                const std::function<bool(const Cause&)>& is_wanted = nullptr);

// Has today's code judge a copy of the image's files against the image's past, and returns the
// image with the new verdict. The caller puts the server into its settings: replay
// runs nothing that an image names.
SqlImage replay(const SqlImage& saved);

}  // namespace recount::torture
