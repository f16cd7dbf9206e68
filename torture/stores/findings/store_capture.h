// Finds the cause of a store's failure, and makes its image.
//
// A cause is the first loss that matters or, if none does, the moment after which a kill fails. A
// file counts by the shape of its name. Creation is set apart, since many a store that is sound
// afterwards cannot take a crash there, and to accept that must hide nothing else.

#pragma once

#include "torture/stores/findings/store_image.h"
#include "torture/stores/run/store_harness.h"

namespace recount::torture::stores {

// One mistake can break any of these, by which requests came before and after it.
inline constexpr std::array kRulesOfData{Rule::durable, Rule::stable, Rule::atomic,
                                         Rule::consistent, Rule::no_reuse};
bool is_wrong_data(const Verdict& verdict);

struct Failure {
  Timeline timeline;
  Outcome outcome;
};

// The failure just as it was found. This runs nothing.
StoreImage image_of(const Settings& settings, const Failure& failure);

// Moves the crash to where its loss begins to matter, keeps all else, and proves a remedy. Of a
// cause that is not wanted, the image has nothing else.
Capture capture(Harness& harness, const Failure& found,
                const std::function<bool(const Cause&)>& is_wanted);

}  // namespace recount::torture::stores
