// Makes a failing scenario smaller, by trying one change after another and keeping each that still
// fails. Large changes come first, since a try costs the same whatever it removes. It goes round
// until a whole round has gained nothing.
//
// It knows nothing of how a scenario is run, or of what failing means.

#pragma once

#include <functional>
#include <optional>

#include "torture/sql/targets/settings.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

struct Experiment {
  Settings settings;
  Scenario scenario;
};

// If the experiment fails, returns it as far as it ran until then. May throw to end the reduction.
using Reproduce = std::function<std::optional<Experiment>(const Experiment&)>;

// `table` is the one that the failure is about, if that is known.
Experiment reduce(Experiment failing, const Reproduce& reproduce, const std::string& table = "");

}  // namespace recount::torture
