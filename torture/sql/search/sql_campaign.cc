#include "torture/sql/search/sql_campaign.h"

#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/fault_points.h"

namespace recount::torture {
namespace {

WorkloadKind usual_workload(const Settings& settings) {
  return settings.kind().is_built_in ? WorkloadKind::all : WorkloadKind::basic;
}

}  // namespace

WorkloadKind SqlCampaign::workload() const {
  return chosen_workload.value_or(usual_workload(settings));
}

std::vector<std::string> SqlCampaign::points() const {
  if (!settings.kind().is_built_in || (!kills && point_glob.empty())) return {};
  std::vector<std::string> names = points_matching(point_glob, settings.engine);
  if (settings.schema.empty()) return names;
  std::erase_if(names, [](const std::string& name) { return find_point(name).in_creation(); });
  if (names.empty())
    fail(Error::Kind::input, "--schema is loaded before any crash, so '{}' is never passed",
         point_glob);
  return names;
}

CampaignResult SqlCampaign::first_result() const {
  std::vector<std::string> flags = settings.flags();
  if (workload() != usual_workload(settings))
    flags.insert(flags.end(), {"--workload", std::string(name_in(kWorkloadNames, workload()))});
  if (settings.threads > 1)
    flags.insert(flags.end(), {"--threads", std::to_string(settings.threads)});
  CampaignResult result{Tested::of(*this, std::move(flags), settings.file_system)};
  const Target::Traits traits = make_target(settings)->traits();
  result.tested.target = traits.description;
  result.tested.promise =
      traits.window + (settings.is_witnessed ? " " + traits.window_of_others : "");
  if (settings.installation) result.extent.notes = settings.installation->notes;
  return result;
}

}  // namespace recount::torture
