// What makes a database's scenario smaller, beyond what findings/reduction.h does for any.

#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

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
