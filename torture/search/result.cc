#include "torture/search/result.h"

#include <algorithm>

#include "torture/sql/targets/target.h"

namespace recount::torture {
namespace {

std::optional<std::vector<Rule>> rules_of(const Campaign& campaign) {
  const Settings& settings = campaign.settings;
  if (settings.kind().speaks_sql) return std::nullopt;
  const Checks& checks = settings.checks;
  std::vector<Rule> rules;
  if (!checks.has_commands()) rules.push_back(Rule::intact);
  if (!checks.serve.empty()) rules.push_back(Rule::recovers);
  if (!checks.check.empty()) rules.push_back(Rule::check);
  if (!checks.next_id.empty()) rules.push_back(Rule::no_reuse);
  if (campaign.errors) rules.push_back(Rule::survives);
  return rules;
}

void add_once(std::vector<std::string>& texts, const std::string& text) {
  if (std::count(texts.begin(), texts.end(), text) == 0) texts.push_back(text);
}

}  // namespace

Tested Tested::of(const Campaign& campaign) {
  const Settings& settings = campaign.settings;
  const Target::Traits traits = make_target(settings)->traits();
  return {.seed = campaign.seed,
          .target = traits.description,
          .promise = traits.window + (settings.is_witnessed ? " " + traits.window_of_others : ""),
          .options = campaign.flags(),
          .shard = campaign.shard,
          .file_system = std::string(name_in(faults::kFileSystemNames, settings.file_system)),
          .rules = rules_of(campaign)};
}

void Extent::warn(const std::string& text) { add_remarks({text}, {text}); }

void Extent::add_remarks(const std::vector<std::string>& more_notes,
                         const std::vector<std::string>& more_caveats) {
  for (const std::string& text : more_notes) add_once(notes, text);
  for (const std::string& text : more_caveats) add_once(caveats, text);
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

void CampaignResult::note_coverage(bool is_exhaustive, uint64_t digest) {
  is_exhaustive &= tally.coverage.unobserved.empty();
  extent.exhaustive = is_exhaustive && tested.shard.value_or(Shard()).count == 1;
  if (!tested.shard) return;
  tested.shard->digest = fmt::format("{:016x}", digest);
  tested.shard->exhaustive = is_exhaustive;
}

}  // namespace recount::torture
