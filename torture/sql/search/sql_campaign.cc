#include "torture/sql/search/sql_campaign.h"

#include <algorithm>
#include <bit>

#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {
namespace {

WorkloadKind usual_workload(const Settings& settings) {
  return settings.kind().is_built_in ? WorkloadKind::all : WorkloadKind::basic;
}

// A number for each way to crash: by kills or at chosen points alone, where a generation gives one
// crash; by both kinds; and by power loss alone, where it gives most.
struct ByCrashKind {
  uint64_t one_a_generation;
  uint64_t both;
  uint64_t power;

  uint64_t in(const SqlCampaign& campaign) const {
    if (!campaign.power || !campaign.point_glob.empty()) return one_a_generation;
    return campaign.kills ? both : power;
  }
};

// A full batch takes a second or a few. That is how often progress shows, and how long the other
// jobs may work in vain after a violation.
constexpr ByCrashKind kServerBatch{10, 50, 100};
constexpr ByCrashKind kFullBatch{64, 512, 4096};
// Batches start small, so that a short campaign can be shared out too, and double every second
// time. Beside slow ones that skim, they grow sooner.
constexpr ByCrashKind kFirstBatch{8, 64, 64};
constexpr uint64_t kMaxDoublings = 6;

// Many short generations find more than a few that are searched through. Kills need new
// generations, so with those a generation gets fewer power losses.
constexpr uint64_t kFewestPositions = 4;
constexpr ByCrashKind kBatchCrashesForAPosition{32, 32, 8};

// A recording costs as much as dozens of states. Only a large batch has room for enough of each to
// make up for that.
constexpr uint64_t kLargeBatch = 2048;
constexpr faults::Effort kInLargeBatch{.all_up_to = 64, .omissions = 32, .samples = 48};
constexpr faults::Effort kInSmallBatch{.all_up_to = 6, .omissions = 3, .samples = 2};
// A server's recording costs only two or three of its states, so it moves on sooner.
constexpr faults::Effort kOnServer{.all_up_to = 4, .omissions = 3, .samples = 2};
constexpr faults::Effort kOnServerBesideKills{.all_up_to = 2, .omissions = 0, .samples = 1};

// A mistake in the order of writes needs many crashes of any workload. One that hides behind a size
// or a design needs the right workload, and then almost any crash. So with --workload all, half of
// the batches skim. Their crashes are far slower, so they have few.
constexpr ByCrashKind kSkimmingBatch{24, 64, 64};
constexpr faults::Effort kWhenSkimming{.all_up_to = 2, .omissions = 1, .samples = 1};

// In the order of the Thue-Morse sequence. If they simply took turns, every second shard would do
// nothing but skim.
bool is_skimming_batch(uint64_t index, const SqlCampaign& campaign) {
  return campaign.workload() == WorkloadKind::all && campaign.settings.schema.empty() &&
         std::popcount(index) % 2 == 1;
}

std::string promise_of(EventKind event, const Promise& promise) {
  const char* subject = event == EventKind::failover  ? "A promoted replica"
                        : event == EventKind::restore ? "A restored dump"
                                                      : "An upgraded server";
  return fmt::format("{} has every committed row, and {}.", subject,
                     promise.copies_counters || event == EventKind::upgrade
                         ? "repeats no id that a restart would not"
                         : "no insert collides with one; any other id may come again there");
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

std::vector<std::string> SqlCampaign::event_flags() const {
  if (events.empty()) return {};
  std::vector<std::string> names;
  names.reserve(events.size());
  for (const EventKind event : events) names.emplace_back(name_in(kEventNames, event));
  return {"--events", join(names, ",")};
}

CampaignResult SqlCampaign::first_result() const {
  std::vector<std::string> flags = settings.flags();
  if (workload() != usual_workload(settings))
    flags.insert(flags.end(), {"--workload", std::string(name_in(kWorkloadNames, workload()))});
  if (settings.threads > 1)
    flags.insert(flags.end(), {"--threads", std::to_string(settings.threads)});
  for (std::string& word : event_flags()) flags.push_back(std::move(word));
  CampaignResult result{Tested::of(*this, std::move(flags), settings.file_system)};
  const std::unique_ptr<Target> target = make_target(settings);
  const Target::Traits traits = target->traits();
  result.tested.target = traits.description;
  result.tested.promise =
      traits.window + (settings.is_witnessed ? " " + traits.window_of_others : "");
  for (const EventKind event : settings.events)
    result.tested.promise += " " + promise_of(event, target->promise());
  if (settings.installation) result.extent.notes = settings.installation->notes;
  if (!traits.engine.empty()) result.tested.target += " with " + traits.engine;
  if (!traits.note.empty()) result.extent.notes.push_back(traits.note);
  return result;
}

RandomBudget RandomBudget::of_batch(uint64_t index, const SqlCampaign& campaign,
                                    RecoveryCost cost) {
  RandomBudget budget;
  if (cost == RecoveryCost::library_call) {
    const uint64_t doublings = campaign.workload() == WorkloadKind::all ? index + 1 : index / 2;
    budget.crashes = std::min(kFullBatch.in(campaign), kFirstBatch.in(campaign)
                                                           << std::min(doublings, kMaxDoublings));
    budget.effort = budget.crashes < kLargeBatch ? kInSmallBatch : kInLargeBatch;
    budget.kills_before_sync = true;
  } else {
    budget.crashes = kServerBatch.in(campaign);
    budget.effort = campaign.kills ? kOnServerBesideKills : kOnServer;
    budget.samples_clean_stop = false;
  }
  budget.positions =
      std::max(kFewestPositions, budget.crashes / kBatchCrashesForAPosition.in(campaign));
  // The rest of a server's faults need no power loss, but only the right statements before a kill.
  const bool hunts_by_kills =
      campaign.settings.is_witnessed && campaign.kills && cost == RecoveryCost::server_start;
  budget.kills = campaign.settings.is_witnessed ? budget.positions : budget.positions / 2;
  budget.picks_by_class = campaign.settings.is_witnessed && cost == RecoveryCost::server_start;
  if (hunts_by_kills) budget.positions = 1;
  if (campaign.workload() == WorkloadKind::all)
    budget.positions_after_writes = budget.positions / 4;
  if (!is_skimming_batch(index, campaign)) return budget;
  budget.skims = true;
  budget.crashes = std::min(budget.crashes, kSkimmingBatch.in(campaign));
  budget.positions = budget.positions_after_writes = 1;
  budget.kills = 2;
  budget.effort = kWhenSkimming;
  return budget;
}

// A script is short, so where recovery is cheap each of its positions gets many states.
ScriptBudget ScriptBudget::of(RecoveryCost cost, uint64_t rows) {
  constexpr uint64_t kServerCrashesForARow = 8;
  if (cost == RecoveryCost::library_call)
    return {{.all_up_to = 256, .omissions = 256, .samples = 32}, 8, 128};
  return {kOnServer, 3, 6, kServerCrashesForARow * rows};
}

}  // namespace recount::torture
