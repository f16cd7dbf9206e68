#pragma once

#include <string>
#include <vector>

#include "engine/options.h"
#include "faults/points/points.h"

// The engine's fault points, by the names that users and plans give them.
namespace recount::torture {

// Each throws an input error if there is none. The second also does if `options` never pass it.
const faults::PointInfo& find_point(const std::string& name);
const faults::PointInfo& find_point(const std::string& name, const engine::Options& options);

// Those that `options` pass; all of them for an empty glob. Throws if it matches none.
std::vector<std::string> points_matching(const std::string& glob, const engine::Options& options);

}  // namespace recount::torture
