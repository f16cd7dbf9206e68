#include "torture/stores/search/store_explore.h"

#include <algorithm>
#include <set>

#include "torture/findings/like_crash.h"
#include "torture/search/budget.h"
#include "torture/search/failures.h"
#include "torture/search/orders.h"

namespace recount::torture::stores {
namespace {

constexpr faults::Effort kAsWritten{.all_up_to = 256, .omissions = 64, .samples = 32};
constexpr faults::Effort kOnABranch{.all_up_to = 16, .omissions = 8, .samples = 4};
// For the whole script, since each costs a recording or two.
constexpr size_t kBranchesAtEndings = 96;
constexpr size_t kBranchesAtCalls = 300;
constexpr size_t kGenerationsOnABranch = 3;
constexpr uint64_t kCrashesInABatch = 128;

Way written_ending(const Timeline& at_end) {
  if (!at_end.recording().plan.kill_cuts_power) return std::nullopt;
  return faults::all_lost(at_end.disk()->dimensions());
}

struct Branch {
  size_t position = 0;
  Way way;
};

// Distinct states that a crash in the last request leaves, the ragged ones first.
std::vector<Branch> branches_of(const Generation& generation, CrashKinds kinds, Random& random) {
  const Recording& recording = *generation.recording;
  const Timeline end = generation.at(recording.moments.size());
  std::set<std::pair<uint64_t, bool>> seen;
  const auto is_new = [&](const CrashState& state) {
    return seen.emplace(state.hash(), state.crash.power).second;
  };
  is_new(state_after(end, written_ending(end)));
  std::array<std::vector<Branch>, 2> found;
  GenerationCursor cursor;
  for (const size_t position : positions_from(after_call(recording, 0), recording)) {
    const Timeline& timeline = cursor.at(generation, position);
    for (Way& way : ways_to_crash(timeline, kinds, kAsWritten, random)) {
      if (is_new(state_after(timeline, way)))
        found[is_ragged(timeline, way) ? 0 : 1].push_back({position, std::move(way)});
    }
  }
  for (std::vector<Branch>& some : found) shuffle(std::span(some), random);
  found[0].insert(found[0].end(), found[1].begin(), found[1].end());
  return std::move(found[0]);
}

}  // namespace

ScriptSearch::ScriptSearch(const Campaign& campaign, Settings settings, Script script)
    : StoreSearch(campaign, std::move(settings)), script_(std::move(script)) {}

void ScriptSearch::prepare(Deadline deadline, CampaignResult& result) {
  Harness harness(settings_);
  if (!meet_driver(harness, result)) return;
  script_.refuse_what_is_not_in(*promise_);
  std::vector<StatementCounts>& rows = result.extent.statements.emplace();
  rows.push_back({.sql = "(start)"});
  for (const Script::Line& line : script_.lines)
    rows.push_back({line.number, printable(line.text)});
  rows.push_back({.sql = "(clean stop)"});

  deadline_ = deadline;
  const OneCore core;
  follow_script(harness, harness.first_timeline(*promise_, script_.seed.value_or(0)));
  if (const auto failure = harness.take_unconfirmed()) result.tally.count_unconfirmed(*failure);
  if (campaign_.crashes) share_out_crashes(*campaign_.crashes);
  // The time may end anywhere.
  std::stable_partition(sites_.begin(), sites_.end(),
                        [](const Site& site) { return site.known_to_fail.has_value(); });
}

void ScriptSearch::follow_script(Harness& harness, Timeline timeline) {
  std::vector<size_t> as_written;
  for (size_t index = 0; index < script_.scenario.size() && Clock::now() < deadline_; ++index) {
    const size_t generation = record(harness, timeline, index, script_.scenario[index], false);
    as_written.push_back(generation);
    const Timeline end =
        generations_[generation].at(generations_[generation].recording->moments.size());
    std::optional<Timeline> next = go_on(harness, index, generation, end, written_ending(end));
    // After a violation there is no telling what the rest of the script should do.
    is_cut_short_ = !next && index + 1 < script_.scenario.size();
    if (!next) break;
    timeline = std::move(*next);
  }
  for (size_t index = 0; index < as_written.size(); ++index) {
    if (index + 1 < script_.scenario.size()) branch_at_ending(harness, index, as_written[index]);
    if (campaign_.errors) branch_at_calls(harness, index, as_written[index]);
  }
  has_every_site_ = Clock::now() < deadline_;
}

void ScriptSearch::branch_at_ending(Harness& harness, size_t index, size_t generation) {
  Random random(campaign_.seed, generation);
  std::vector<Branch> branches =
      branches_of(generations_[generation], {campaign_.kills, campaign_.power}, random);
  const size_t share = kBranchesAtEndings / (script_.scenario.size() - 1) + 1;
  has_every_state_ &= branches.size() <= share && script_.scenario.size() <= 2;
  branches.resize(std::min(branches.size(), share));
  for (const Branch& branch : branches) {
    if (Clock::now() >= deadline_) return;
    if (std::optional<Timeline> next = go_on(
            harness, index, generation, generations_[generation].at(branch.position), branch.way))
      follow_branch(harness, std::move(*next), index + 1, script_.scenario[index + 1]);
  }
}

void ScriptSearch::branch_at_calls(Harness& harness, size_t index, size_t generation) {
  const Generation written = generations_[generation];
  std::vector<PlannedFailure> failures =
      plan_failures(written, campaign_.failing(), campaign_.seed);
  failures.resize(std::min(failures.size(), kBranchesAtCalls / script_.scenario.size() + 1));
  has_every_state_ = false;
  Plan plan = script_.scenario[index];
  for (const PlannedFailure& failure : failures) {
    plan.injection = failure.injection;
    if (Clock::now() < deadline_) follow_branch(harness, written.before, index, plan);
  }
}

// Its later crashes come as they are written, or at random in another way.
void ScriptSearch::follow_branch(Harness& harness, Timeline timeline, size_t index, Plan plan) {
  for (size_t left = kGenerationsOnABranch;; plan = script_.scenario[++index]) {
    const size_t generation = record(harness, timeline, index, plan, true);
    if (--left == 0 || index + 1 == script_.scenario.size()) return;
    const Generation& recorded = generations_[generation];
    Random random(campaign_.seed, generation);
    Timeline at = recorded.at(recorded.recording->moments.size());
    Way way = written_ending(at);
    const std::vector<Branch> others =
        branches_of(recorded, {campaign_.kills, campaign_.power}, random);
    if (!others.empty() && !plan.injection && random.one_in(2)) {
      at.move_to(others.front().position);
      way = others.front().way;
    }
    std::optional<Timeline> next = go_on(harness, index, generation, std::move(at), way);
    if (!next) return;
    timeline = std::move(*next);
  }
}

// Returns the new generation's number.
size_t ScriptSearch::record(Harness& harness, const Timeline& timeline, size_t index,
                            const Plan& plan, bool is_on_branch) {
  const Generation& generation = generations_.emplace_back(Generation{
      timeline, harness.record(timeline, plan, !is_on_branch && takes_reads(campaign_.failing()))});
  const Recording& recording = *generation.recording;
  // What comes before a failed call is as it was without it.
  const size_t first = recording.failed_call ? recording.failed_call->position + 1 : 0;
  for (const size_t position : positions_from(first, recording)) {
    const Timeline& at = cursor_.at(generation, position);
    Site site{generations_.size() - 1, position, row_at(index, at), is_on_branch};
    if (past_of(at).oracle().failure().is_violation()) site.known_to_fail.emplace();
    site.crashes = ways_at(site, at).size();
    has_every_state_ &=
        !campaign_.power ||
        faults::ChoiceList(at.disk()->dimensions(), is_on_branch ? kOnABranch : kAsWritten)
            .is_complete();
    if (site.crashes > 0) sites_.push_back(site);
    if (!campaign_.damages || is_on_branch || !has_stopped_cleanly(at)) continue;
    site.crashes = kDamagedStatesInARow;
    site.damages = true;
    sites_.insert(sites_.end(), kUsualDamagedStates / kDamagedStatesInARow, site);
    has_every_state_ = false;
  }
  return generations_.size() - 1;
}

// Nothing if that crash is a violation.
std::optional<Timeline> ScriptSearch::go_on(Harness& harness, size_t index, size_t generation,
                                            Timeline at, const Way& way) {
  if (past_of(at).oracle().failure().is_violation()) return std::nullopt;
  const Outcome outcome = harness.judge(at.past(), state_after(at, way));
  if (outcome.verdict.is_violation()) {
    sites_.push_back({generation, at.position(), row_at(index, at), false,
                      std::optional<Way>(std::in_place, way)});
    return std::nullopt;
  }
  end_generation(at, outcome);
  return at;
}

// A generation's start is in the row of the crash or restart before it.
size_t ScriptSearch::row_at(size_t index, const Timeline& timeline) const {
  size_t row = timeline.steps_begun();
  for (size_t earlier = 0; earlier < index; ++earlier)
    row += script_.scenario[earlier].steps.size() + 1;
  return row;
}

std::vector<Way> ScriptSearch::ways_at(const Site& site, const Timeline& timeline) const {
  if (site.known_to_fail) return {*site.known_to_fail};
  Random random(campaign_.seed + site.generation, site.position);
  std::vector<Way> ways = ways_to_crash(timeline, {campaign_.kills, campaign_.power},
                                        site.is_on_branch ? kOnABranch : kAsWritten, random);
  shuffle(std::span(ways), random);  // since --crashes may allow only the first few
  return ways;
}

void ScriptSearch::share_out_crashes(uint64_t limit) {
  std::vector<uint64_t> wants;
  for (Site& site : sites_) {
    if (site.known_to_fail) limit -= site.crashes = std::min<uint64_t>(limit, 1);
    wants.push_back(site.known_to_fail ? 0 : site.crashes);
  }
  const std::vector<uint64_t> shares = share_out(limit, wants);
  has_every_state_ &= shares == wants;
  for (size_t i = 0; i < sites_.size(); ++i) {
    if (!sites_[i].known_to_fail) sites_[i].crashes = shares[i];
  }
  std::erase_if(sites_, [](const Site& site) { return site.crashes == 0; });
}

std::optional<Batch> ScriptSearch::plan_batch() {
  std::vector<uint64_t> indexes;
  Batch batch;
  while (batch.crashes < kCrashesInABatch && planned_sites_ < sites_.size())
    batch.crashes += sites_[indexes.emplace_back(planned_sites_++)].crashes;
  batch.details = encode(indexes);
  return indexes.empty() ? std::nullopt : std::optional(batch);
}

void ScriptSearch::run(const Batch& batch, Subject& /*subject*/, Collector& collector) {
  for (size_t i = 0; i < generations_.size() && batch.index == 0; ++i)
    cover(generations_[i].at(0), collector.coverage());
  for (const uint64_t index : decode<std::vector<uint64_t>>(batch.details)) {
    const Site& site = sites_[index];
    const Timeline& timeline = cursor_.at(generations_[site.generation], site.position);
    if (site.damages) {
      collector.try_damage(timeline, state_after(timeline, std::nullopt), site.crashes,
                           {campaign_.seed, index}, [&](const Outcome& outcome) {
                             collector.count_in_row(site.row, false, timeline, outcome);
                           });
      continue;
    }
    const std::vector<Way> ways = ways_at(site, timeline);
    collector.coverage().positions_tried += site.known_to_fail ? 0 : 1;
    for (uint64_t i = 0; i < site.crashes && !collector.is_done(); ++i) {
      collector.count_in_row(site.row, timeline.past().activity().has_value(), timeline,
                             collector.judge(timeline, state_after(timeline, ways[i])));
    }
  }
}

void ScriptSearch::conclude(bool has_run_all, CampaignResult& result) const {
  Extent& extent = result.extent;
  const bool is_finished = has_run_all && has_every_site_;
  if (!is_finished && !extent.interrupted && !extent.obstacle && !result.tally.unconfirmed)
    extent.obstacle = "the time ran out before the end of the script";
  if (is_cut_short_) result.note_script_cut_short();
  std::vector<uint64_t> shape;
  for (const Site& site : sites_) shape.insert(shape.end(), {site.row, site.crashes});
  result.note_coverage(is_finished && has_every_state_ && !is_cut_short_, checksum(encode(shape)));
  // A shard keeps them all, so that its rows line up with those of the others.
  if (!campaign_.shard) extent.drop_empty_statements();
}

}  // namespace recount::torture::stores
