#include "torture/sql/workload/fault_points.h"

#include "base/error.h"
#include "base/text.h"
#include "engine/policy.h"

namespace recount::torture {

const faults::PointInfo& find_point(const std::string& name) {
  return find_named("fault point", name, faults::all_points());
}

const faults::PointInfo& find_point(const std::string& name, const engine::Options& options) {
  const faults::PointInfo& point = find_point(name);
  if (!engine::applies(point, options)) {
    fail(Error::Kind::input,
         "the fault point '{}' is never passed under these options; see `recount list points`",
         name);
  }
  return point;
}

std::vector<std::string> points_matching(const std::string& glob, const engine::Options& options) {
  std::vector<std::string> names;
  for (const faults::PointInfo& point : faults::all_points()) {
    const std::string name(point.name);
    if (engine::applies(point, options) && (glob.empty() || matches_glob(glob, name)))
      names.push_back(name);
  }
  if (names.empty()) find_point(glob, options);
  return names;
}

}  // namespace recount::torture
