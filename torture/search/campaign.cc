#include "torture/search/campaign.h"

#include <algorithm>

namespace recount::torture {
namespace {

void add_once(std::vector<std::string>& texts, const std::string& text) {
  if (std::count(texts.begin(), texts.end(), text) == 0) texts.push_back(text);
}

std::string note_on_not_met(const std::vector<std::string>& fingerprints) {
  return fmt::format("Known, and not met in this run: {}.", join(fingerprints, ", "));
}

}  // namespace

faults::CallPatterns Campaign::failing() const {
  if (!errors) return {};
  if (!only_failing.empty()) return only_failing;
  faults::CallPatterns all;
  for (const auto& kind : faults::kCallKindNames) all.push_back({kind.value});
  return all;
}

Tested Tested::of(const Campaign& campaign, std::vector<std::string> flags,
                  faults::FileSystem file_system) {
  const auto add = [&](bool given, std::initializer_list<std::string> flag) {
    if (given) flags.insert(flags.end(), flag);
  };
  add(campaign.kills != campaign.power, {"--crash", campaign.kills ? "kill" : "power"});
  add(campaign.errors, {"--errors"});
  for (const auto& [kind, glob] : campaign.only_failing) {
    add(true, {"--fail", fmt::format("{}{}{}", name_in(faults::kCallKindNames, kind),
                                     glob.empty() ? "" : ":", glob)});
  }
  add(campaign.damages, {"--damage"});
  add(campaign.depth > 1, {"--depth", std::to_string(campaign.depth)});
  add(campaign.generations > 1, {"--generations", std::to_string(campaign.generations)});
  add(!campaign.point_glob.empty(), {"--point", campaign.point_glob});
  add(campaign.crashes.has_value(), {"--crashes", std::to_string(campaign.crashes.value_or(0))});
  add(campaign.keeps_going, {"--keep-going"});
  return {.seed = campaign.seed,
          .options = std::move(flags),
          .shard = campaign.shard,
          .file_system = std::string(name_in(faults::kFileSystemNames, file_system))};
}

void Extent::warn(const std::string& text) { add_remarks({text}, {text}); }

void Extent::add_remarks(const std::vector<std::string>& more_notes,
                         const std::vector<std::string>& more_caveats) {
  for (const std::string& text : more_notes) add_once(notes, text);
  for (const std::string& text : more_caveats) add_once(caveats, text);
}

void Extent::set_known_not_met(std::vector<std::string> fingerprints) {
  std::erase(notes, note_on_not_met(known_not_met));
  known_not_met = std::move(fingerprints);
  if (!known_not_met.empty()) notes.push_back(note_on_not_met(known_not_met));
}

void Extent::count_states(StateCounter& counter, uint64_t crashes) {
  const StateCounter::Count count = counter.count();
  states = std::min(count.states, count.is_estimate ? crashes : UINT64_MAX);
  states_estimated = count.is_estimate;
}

void Extent::drop_empty_statements() {
  if (!statements) return;
  std::erase_if(*statements, [](const StatementCounts& row) { return row.all().total() == 0; });
}

void CampaignResult::note_script_cut_short() {
  if (tally.verdicts.new_violations() > 0) return;
  extent.warn(
      "One of the script's own crashes meets a known finding, so the rest of the script was not "
      "run as it is written.");
}

void CampaignResult::note_coverage(bool is_exhaustive, uint64_t digest) {
  is_exhaustive &= tally.coverage.unobserved.empty();
  extent.exhaustive = is_exhaustive && tested.shard.value_or(Shard()).count == 1;
  if (!tested.shard) return;
  tested.shard->digest = fmt::format("{:016x}", digest);
  tested.shard->exhaustive = is_exhaustive;
}

}  // namespace recount::torture
