#include "base/columns.h"
#include "base/text.h"
#include "cli/arguments.h"
#include "cli/terminal.h"
#include "engine/policy.h"
#include "faults/points/bugs.h"
#include "torture/report/json.h"

namespace recount::cli {
namespace {

torture::Listing listing_of(const Arguments& arguments) {
  torture::Listing listing;
  const auto add = [&](const auto& entry) -> torture::Listed& {
    listing.push_back({std::string(entry.name), std::string(entry.description)});
    return listing.back();
  };
  if (arguments.topic == "points") {
    for (const faults::PointInfo& point : faults::all_points()) {
      if (engine::applies(point, arguments.campaign.settings.engine)) add(point);
    }
  } else if (arguments.topic == "policies") {
    for (const engine::Policy& policy : engine::all_policies()) add(policy);
  } else if (arguments.topic == "bugs") {
    for (const faults::BugInfo& bug : faults::all_bugs()) {
      add(bug).options = bug.options.empty() ? std::vector<std::string>() : split(bug.options, ' ');
    }
  } else {
    fail_unknown("topic", arguments.topic, {"points", "policies", "bugs"});
  }
  return listing;
}

}  // namespace

Status run_list(const Arguments& arguments) {
  const torture::Listing listing = listing_of(arguments);
  std::vector<Cells> rows;
  for (const torture::Listed& entry : listing) {
    const std::string options = join(entry.options.value_or(std::vector<std::string>()), " ");
    rows.push_back(
        {entry.name, entry.description + (options.empty() ? "" : " (needs " + options + ")")});
  }
  print(arguments.json ? torture::to_json_text(listing) : align(rows, "ll"));
  return kHeld;
}

}  // namespace recount::cli
