#include "torture/sql/targets/catalog.h"

#include "base/error.h"
#include "base/text.h"
#include "torture/sql/targets/served_target.h"

namespace recount::torture {

// CMake defines RECOUNT_TARGETS as a series of BUILT(name) and LEFT_OUT(name).
#define BUILT(name) TargetKind name##_kind();
#define LEFT_OUT(name)
RECOUNT_TARGETS
#undef BUILT
#undef LEFT_OUT

const std::vector<TargetKind>& all_target_kinds() {
  static const std::vector<TargetKind> kinds = [] {
    std::vector<TargetKind> rows;
#define BUILT(row) rows.emplace_back(row##_kind()).name = #row;
#define LEFT_OUT(row) rows.emplace_back().name = #row;
    RECOUNT_TARGETS
    return rows;
  }();
  return kinds;
}

const TargetKind& kind_of_target(std::string_view name) {
  static const TargetKind unknown;
  for (const TargetKind& kind : all_target_kinds()) {
    if (kind.name == name) return kind;
  }
  return unknown;
}

std::unique_ptr<Target> make_target(const Settings& settings) {
  const TargetKind& kind = find_named("target", settings.target, all_target_kinds());
  if (kind.make == nullptr) {
    fail(Error::Kind::unjudged, "this recount was built without the client library for {}",
         kind.name);
  }
  return settings.is_served ? served_like(kind.make(settings)) : kind.make(settings);
}

}  // namespace recount::torture
