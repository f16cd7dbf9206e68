#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/output/terminal.h"
#include "engine/policy.h"
#include "faults/points/bugs.h"
#include "torture/report/json.h"

namespace recount::cli {
namespace {

torture::Listing listing_of(const std::string& topic, const engine::Options& options) {
  torture::Listing listing;
  const auto add = [&](const auto& entry) -> torture::Listed& {
    listing.push_back({std::string(entry.name), std::string(entry.description)});
    return listing.back();
  };
  if (topic == "points") {
    for (const faults::PointInfo& point : faults::all_points()) {
      if (engine::applies(point, options)) add(point);
    }
  } else if (topic == "policies") {
    for (const engine::Policy& policy : engine::all_policies()) add(policy);
  } else if (topic == "bugs") {
    for (const faults::BugInfo& bug : faults::all_bugs()) {
      add(bug).options = bug.options.empty() ? std::vector<std::string>() : split(bug.options, ' ');
    }
  } else {
    fail_unknown("topic", topic, {"points", "policies", "bugs"});
  }
  return listing;
}

struct ListOptions {
  std::string topic;
  engine::Options engine;
  bool json = false;

  void declare(OptionList& list) {
    list.positional("points|policies|bugs", topic, "What to list");
    add_engine_options(list, engine);
    list.flag("--json", json, "Print a JSON array");
  }

  Status run(const CommandLine& /*line*/) const {
    const torture::Listing listing = listing_of(topic, engine);
    std::vector<Cells> rows;
    for (const torture::Listed& entry : listing) {
      const std::string options = join(entry.options.value_or(std::vector<std::string>()), " ");
      rows.push_back(
          {entry.name, entry.description + (options.empty() ? "" : " (needs " + options + ")")});
    }
    print(json ? torture::to_json_text(listing) : align(rows, "ll"));
    return kHeld;
  }
};

}  // namespace

Command list_command() {
  return make_command<ListOptions>("list", "List fault points, policies or planted bugs",
                                   "recount list points --policy myisam");
}

}  // namespace recount::cli
