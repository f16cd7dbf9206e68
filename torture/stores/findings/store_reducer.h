// The smaller forms of a store's scenario.

#pragma once

#include "torture/findings/reduction.h"
#include "torture/stores/oracle/answers.h"

namespace recount::torture::stores {

using Reproduce = std::function<std::optional<Scenario>(const Scenario&)>;

// `reproduce` gets each scenario that is tried, and gives it back as far as it ran if it has
// failed.
void reduce(Scenario failing, const Promise& promise, const Reproduce& reproduce);

}  // namespace recount::torture::stores
