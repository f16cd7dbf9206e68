#include "torture/search/campaign.h"

#include "torture/sql/workload/fault_points.h"

namespace recount::torture {

namespace {

WorkloadKind usual_workload(const Settings& settings) {
  return settings.kind().is_built_in ? WorkloadKind::all : WorkloadKind::basic;
}

}  // namespace

WorkloadKind Campaign::workload() const {
  return chosen_workload.value_or(usual_workload(settings));
}

std::vector<std::string> Campaign::points() const {
  if (!settings.kind().is_built_in || (!kills && point_glob.empty())) return {};
  std::vector<std::string> names = points_matching(point_glob, settings.engine);
  if (settings.schema.empty()) return names;
  std::erase_if(names, [](const std::string& name) { return find_point(name).in_creation(); });
  if (names.empty())
    fail(Error::Kind::input, "--schema is loaded before any crash, so '{}' is never passed",
         point_glob);
  return names;
}

std::vector<std::string> Campaign::flags() const {
  std::vector<std::string> words = settings.flags();
  const auto add = [&](bool given, std::initializer_list<std::string> flag) {
    if (given) words.insert(words.end(), flag);
  };
  add(workload() != usual_workload(settings),
      {"--workload", std::string(name_in(kWorkloadNames, workload()))});
  add(settings.threads > 1, {"--threads", std::to_string(settings.threads)});
  add(kills != power, {"--crash", kills ? "kill" : "power"});
  add(errors, {"--errors"});
  add(depth > 1, {"--depth", std::to_string(depth)});
  add(!point_glob.empty(), {"--point", point_glob});
  add(crashes.has_value(), {"--crashes", std::to_string(crashes.value_or(0))});
  add(keeps_going, {"--keep-going"});
  return words;
}

}  // namespace recount::torture
