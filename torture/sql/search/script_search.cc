#include "torture/sql/search/script_search.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "base/text.h"
#include "torture/findings/sites.h"
#include "torture/search/budget.h"
#include "torture/search/failures.h"
#include "torture/search/orders.h"
#include "torture/sql/run/events.h"

namespace recount::torture {
namespace {

std::vector<StatementCounts> empty_table(const std::vector<sql::ScriptStatement>& script) {
  std::vector<StatementCounts> rows{{.sql = "(start)"}};
  for (const sql::ScriptStatement& statement : script)
    rows.push_back({statement.line, printable(statement.text)});
  rows.push_back({.sql = "(clean stop)"});
  return rows;
}

// Runs the workload's next generation after `timeline`, judges how it ends, and moves the timeline
// past that. Nothing if the workload is done.
std::optional<Generation> run_generation(Harness& harness, Workload& workload, Timeline& timeline,
                                         const RunOptions& options) {
  const std::optional<Plan> plan = workload.next(progress_of(timeline));
  if (!plan) return std::nullopt;
  Generation generation{timeline, harness.record(timeline, *plan, options)};
  timeline.begin(generation.recording);
  timeline.advance_to_end();
  generation.ending = harness.judge(timeline.past(), timeline.ending());
  harness.go_on(timeline, generation.ending);
  return generation;
}

std::string never_reached(const KillPoint& kill_point) {
  return "the script never got to its " + statement_of(kill_point);
}

// Such a statement succeeds whatever is wrong with the rest of its script.
bool is_mere_framing(const std::string& statement) {
  static const std::set<std::string> first_words{
      "BEGIN",    "COMMIT",    "CRASH", "END",   "LOCK",   "PRAGMA", "RELEASE",
      "ROLLBACK", "SAVEPOINT", "SET",   "START", "UNLOCK", "USE"};
  return first_words.contains(to_upper(statement.substr(0, statement.find_first_of(" \t\r\n"))));
}

}  // namespace

ScriptSearch::ScriptSearch(const SqlCampaign& campaign, std::vector<sql::ScriptStatement> script)
    : campaign_(campaign),
      workload_(std::move(script), campaign.settings.kind().is_built_in
                                       ? std::optional(campaign.settings.engine)
                                       : std::nullopt) {}

void ScriptSearch::prepare(Deadline deadline, CampaignResult& result) {
  result = campaign_.first_result();
  Extent& extent = result.extent;
  extent.statements = empty_table(workload_.statements());
  if (!campaign_.shard) {
    result.tested.options = campaign_.settings.flags();
    if (campaign_.errors) result.tested.options.emplace_back("--errors");
    for (std::string& word : campaign_.event_flags())
      result.tested.options.push_back(std::move(word));
  }

  Harness harness(campaign_.settings);
  budget_ = ScriptBudget::of(harness.traits().recovery_cost, workload_.row_count());
  kills_inside_ = campaign_.kills && harness.can_kill_inside();
  Timeline timeline = harness.first_timeline(campaign_.power || campaign_.errors || kills_inside_ ||
                                             workload_.loses_power());
  while (!has_every_site_ && Clock::now() < deadline) {
    std::optional<Generation> generation = run_generation(harness, workload_, timeline,
                                                          {.notes_passes = true,
                                                           .lists_calls = campaign_.failing(),
                                                           .keeps_working_directory = true});
    // After a violation there is no telling what the rest of the script should do.
    has_every_site_ = !generation || generation->ending.verdict.is_violation();
    if (!generation) {
      if (!workload_.waiting_for_a_start().empty())
        extent.obstacle = never_reached(workload_.waiting_for_a_start().front());
      break;
    }
    find_sites(generations_.emplace_back(std::move(*generation)));
    note_surprises(generations_.back(), extent);
    is_cut_short_ = has_every_site_ && workload_.next(progress_of(timeline)).has_value();
  }
  if (const auto failure = harness.take_unconfirmed()) result.tally.count_unconfirmed(*failure);
  const auto limit = campaign_.crashes ? campaign_.crashes : budget_.usual_crashes;
  const uint64_t of_further_sites = keep_first_further_sites(limit.value_or(UINT64_MAX) / 2);
  if (limit) share_out_crashes(*limit - of_further_sites);
  if (campaign_.time) take_groups_in_turn();
  add_further_sites();
  std::set<std::pair<size_t, size_t>> positions;
  for (Site& site : sites_)
    site.is_first_at_position = positions.emplace(site.generation, site.position).second;
}

// Kills come first, since a finding that needs no power loss is the easier to understand.
void ScriptSearch::find_sites(const Generation& generation) {
  const auto& recording = as<SqlRecording>(*generation.recording);
  const size_t end = recording.moments.size();
  std::vector<Site> places;  // by position
  std::vector<Site> kills;
  std::vector<Site> power_losses;
  Timeline timeline = generation.at(0);
  const std::vector<uint64_t> classes =
      timeline.disk() ? Sites(timeline).classes_around(recording) : std::vector<uint64_t>(end + 1);
  for (size_t position = 0; position <= end; ++position) {
    timeline.advance_to(position);
    Site site = places.emplace_back(Site{.generation = generations_.size() - 1,
                                         .position = position,
                                         .steps = timeline.steps_begun(),
                                         .row = workload_.rows().at(timeline.steps_begun()),
                                         .is_during = timeline.past().activity().has_value(),
                                         .around = classes[position]});
    if (position == 0) continue;
    const Event* last = recording.event_at(position - 1);
    const bool follows_step = last != nullptr && last->answer && site.steps >= 1 &&
                              site.steps <= recording.plan.steps.size();
    if (kills_inside_ ? follows_step || (last == nullptr && recording.can_crash_at(position))
                      : follows_step)
      kills.emplace_back(site).kind =
          kills_inside_ ? Site::Kind::kill_inside : Site::Kind::kill_after_steps;
    if (follows_step && !is_upgraded(generation.before.files())) add_events_at(site);
    if (!campaign_.power) continue;
    const faults::ChoiceList choices(timeline.disk()->dimensions(), budget_.effort);
    has_every_state_ &= choices.is_complete();
    power_losses.emplace_back(site).crashes = choices.size();
  }

  const bool ends_with_own_kill = recording.ending == Ending::kill_point && !recording.crash.power;
  for (const std::string& point : campaign_.points()) {
    uint64_t hits = 0;
    for (const faults::PointPass& pass : recording.passes) {
      const bool is_own_ending =
          point == kCleanStop || (ends_with_own_kill && &pass == &recording.passes.back());
      if (pass.point != point || is_own_ending) continue;
      Site& site = sites_.emplace_back(places[pass.position]);
      site.kind = Site::Kind::kill_at_point;
      site.kill_point = {point, ++hits};
    }
  }
  if (campaign_.kills) sites_.insert(sites_.end(), kills.begin(), kills.end());
  sites_.insert(sites_.end(), power_losses.begin(), power_losses.end());
  sites_.emplace_back(places[end]).kind = Site::Kind::own_ending;
  if (!recording.crash.event().empty()) sites_.back().row = workload_.rows().back();
  if (campaign_.damages && has_stopped_cleanly(recording)) {
    Site site = places[end];
    site.kind = Site::Kind::damage;
    site.crashes = kDamagedStatesInARow;
    for (; site.rank < kUsualDamagedStates; site.rank += site.crashes) further_.push_back(site);
    has_every_state_ = false;
  }
  if (!campaign_.errors) return;
  uint64_t rank = 0;
  for (const PlannedFailure& failure :
       plan_failures(generation, campaign_.failing(), campaign_.seed)) {
    Site& site = further_.emplace_back(places[failure.position]);
    site.kind = Site::Kind::failed_call;
    site.injection = failure.injection;
    site.row = workload_.rows().at(failure.injection.from_step);
    site.is_during = true;
    site.crashes = campaign_.kills && campaign_.power ? kCrashesAtTheEnd : 1;
    site.rank = std::exchange(rank, rank + site.crashes);
  }
}

void ScriptSearch::add_events_at(Site site) {
  site.kind = Site::Kind::event;
  for (const EventKind event : campaign_.events) {
    site.event = event;
    further_.push_back(site);
  }
}

uint64_t ScriptSearch::keep_first_further_sites(uint64_t room) {
  std::stable_sort(further_.begin(), further_.end(),
                   [](const Site& a, const Site& b) { return a.rank < b.rank; });
  uint64_t crashes = 0;
  const size_t dropped = std::erase_if(further_, [&](Site& site) {
    crashes += site.crashes = std::min(site.crashes, room - crashes);
    return site.crashes == 0;
  });
  has_every_state_ &= dropped == 0;
  return crashes;
}

// The time may end anywhere, so with a limit on it they take turns with the other sites.
void ScriptSearch::add_further_sites() {
  std::vector<size_t> others(sites_.size());
  std::vector<size_t> failing(further_.size());
  std::iota(others.begin(), others.end(), 0);
  std::iota(failing.begin(), failing.end(), sites_.size());
  sites_.insert(sites_.end(), further_.begin(), further_.end());
  if (campaign_.time) put_in_order(interleaved({others, failing}, {0, 1}));
}

void ScriptSearch::put_in_order(const std::vector<size_t>& order) {
  std::vector<Site> ordered;
  ordered.reserve(sites_.size());
  for (const size_t index : order) ordered.push_back(sites_[index]);
  sites_ = std::move(ordered);
}

// A script that does not do what it says has not been explored as its author thinks.
void ScriptSearch::note_surprises(const Generation& generation, Extent& extent) {
  const auto& recording = as<SqlRecording>(*generation.recording);
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const Event* event = recording.event_at(i);
    if (event == nullptr || !event->answer) continue;
    const std::string& error = event->answer->error;
    const uint64_t step = event->answer->step - generation.before.last_step() - 1;
    const size_t row = workload_.rows().at(step);
    if (!error.empty()) {
      extent.notes.push_back(
          fmt::format("Line {} fails with {}", extent.statements->at(row).line, error));
    }
    if (step == 0 || step > recording.plan.steps.size()) continue;  // a start or a stop
    const sql::ScriptStatement& statement = workload_.statements().at(row - 1);
    const bool expects_error =
        !statement.expected.empty() && statement.expected.front().starts_with("ERROR");
    answers_.failed += error.empty() ? 0 : 1;
    answers_.failed_unexpectedly += error.empty() || expects_error ? 0 : 1;
    answers_.did_work += error.empty() && !is_mere_framing(statement.text) ? 1 : 0;
  }
  const Timeline end = generation.at(recording.moments.size());
  for (const NameLedger::Reset& reset : past_of(end).oracle().names().resets()) {
    const size_t row = workload_.rows().at(reset.step - generation.before.last_step() - 1);
    extent.notes.push_back(
        fmt::format("Line {} resets `{}` on purpose, so its ids up to {} may come again.",
                    extent.statements->at(row).line, printable(reset.table), reset.id));
  }
  const std::vector<KillPoint> armed = all_kill_points(recording.plan);
  if (recording.ending == Ending::as_planned && !armed.empty())
    extent.obstacle = never_reached(armed.back());
}

// Evenly among the cells of the table, so that no long statement uses it all.
void ScriptSearch::share_out_crashes(uint64_t limit) {
  std::map<std::pair<size_t, bool>, std::vector<Site*>> cells;
  for (Site& site : sites_) {
    // These have been judged already, and are what the script is there for.
    const Outcome& ending = generations_[site.generation].ending;
    if (site.kind == Site::Kind::own_ending &&
        (ending.verdict.is_violation() || (!ending.crash.event().empty() && limit > 1))) {
      --limit;
    } else {
      cells[{site.row, !site.is_during}].push_back(&site);
    }
  }
  std::vector<std::vector<uint64_t>> wants;
  std::vector<uint64_t> totals;
  for (const auto& cell : cells) {
    std::vector<uint64_t>& of_cell = wants.emplace_back();
    for (const Site* site : cell.second) of_cell.push_back(site->crashes);
    totals.push_back(std::accumulate(of_cell.begin(), of_cell.end(), uint64_t{0}));
  }
  const std::vector<uint64_t> by_cell = share_out(limit, totals);
  has_every_state_ &= by_cell == totals;
  // Where there is not a crash for each site, power losses and the others take turns through the
  // whole script. Of equal sites, the last has promised most.
  std::array<Rotation, 2> turns;
  uint64_t taken = 0;
  size_t index = 0;
  for (const auto& [place, cell] : cells) {
    const uint64_t share = by_cell[index];
    const std::vector<uint64_t> by_site = share_out(share, wants[index++]);
    for (size_t i = 0; i < cell.size(); ++i)
      cell[i]->crashes = share < cell.size() ? 0 : by_site[i];
    if (share >= cell.size()) continue;
    for (Rotation& kind : turns) kind.withdraw_offers();
    for (size_t i = cell.size(); i-- > 0;)
      turns[cell[i]->loses_power() ? 0 : 1].offer(cell[i]->group(), i);
    for (uint64_t left = share; left > 0; --left, ++taken)
      cell[turns[(turns[taken % 2].peek() ? taken : taken + 1) % 2].next()->item]->crashes = 1;
  }
  std::erase_if(sites_, [](const Site& site) { return site.crashes == 0; });
}

uint64_t ScriptSearch::Site::group() const {
  if (kind == Kind::kill_at_point) return checksum(kill_point.point);
  return around + static_cast<uint64_t>(kind);
}

// The time may end anywhere, so the order is that of the groups and not that of the script.
void ScriptSearch::take_groups_in_turn() {
  std::vector<uint64_t> groups;
  groups.reserve(sites_.size());
  for (const Site& site : sites_) groups.push_back(site.group());
  std::vector<size_t> power_losses;
  std::vector<size_t> others;
  for (const size_t index : in_turns(groups, campaign_.seed))
    (sites_[index].loses_power() ? power_losses : others).push_back(index);
  put_in_order(interleaved({power_losses, others}, {0, 1, 0}));
  // A violation that is known already must not be lost for want of time.
  std::stable_partition(sites_.begin(), sites_.end(), [&](const Site& site) {
    return site.kind == Site::Kind::own_ending &&
           generations_[site.generation].ending.verdict.is_violation();
  });
}

std::optional<Batch> ScriptSearch::plan_batch() {
  std::vector<uint64_t> indexes;
  Batch batch;
  for (uint64_t cost = 0; cost < budget_.batch_cost && planned_sites_ < sites_.size();) {
    const Site& site = sites_[indexes.emplace_back(planned_sites_++)];
    cost += site.kind == Site::Kind::power_loss || site.kind == Site::Kind::kill_inside ||
                    site.kind == Site::Kind::damage
                ? site.crashes
                : budget_.rerun_cost;
    batch.crashes += site.crashes;
  }
  batch.details = encode(indexes);
  return indexes.empty() ? std::nullopt : std::optional(batch);
}

void ScriptSearch::run(const Batch& batch, Subject& subject, Collector& collector) {
  for (size_t generation = 0; generation < generations_.size() && batch.index == 0; ++generation)
    cover(as<SqlRecording>(*generations_[generation].recording), generation + 1,
          collector.coverage());
  for (const uint64_t index : decode<std::vector<uint64_t>>(batch.details)) {
    if (!collector.is_done()) try_site(index, as<SqlSubject>(subject).harness(), collector);
  }
}

void ScriptSearch::try_site(size_t index, Harness& harness, Collector& collector) {
  const Site& site = sites_[index];
  const Generation& generation = generations_[site.generation];
  if (site.is_first_at_position) ++collector.coverage().positions_tried;
  const auto count = [&](const Timeline& timeline, const Outcome& outcome) {
    cover_tables(outcome, collector.coverage());
    collector.count_in_row(site.row, site.is_during, timeline, outcome);
  };
  if (site.kind == Site::Kind::own_ending) {
    collector.note_state(generation.ending);
    return count(cursor_.at(generation, site.position), generation.ending);
  }
  if (site.kind == Site::Kind::damage) {
    const Timeline& timeline = cursor_.at(generation, site.position);
    return collector.try_damage(timeline, generation.ending, site.crashes, {campaign_.seed, index},
                                [&](const Outcome& outcome) { count(timeline, outcome); });
  }
  if (site.kind == Site::Kind::power_loss) {
    const Timeline& timeline = cursor_.at(generation, site.position);
    const faults::ChoiceList choices(timeline.disk()->dimensions(), budget_.effort);
    Random random(campaign_.seed + site.generation, site.position);
    for (uint64_t i = 0; i < site.crashes && !collector.is_done(); ++i)
      count(timeline, collector.judge(timeline, timeline.power_loss(choices.at(i, random))));
    return;
  }
  if (site.kind == Site::Kind::kill_inside) {
    const Timeline& timeline = cursor_.at(generation, site.position);
    return count(timeline, collector.judge(timeline, timeline.kill()));
  }
  Plan plan = generation.recording->plan;
  if (site.kind == Site::Kind::kill_at_point) {
    plan.kill_point = site.kill_point;
  } else if (site.kind == Site::Kind::failed_call) {
    plan.injection = site.injection;
    plan.event.reset();
  } else {
    plan.steps.resize(site.steps);
    plan = {.steps = std::move(plan.steps), .stops = false};
    if (site.kind == Site::Kind::event) plan.event = name_in(kEventNames, site.event);
  }
  Timeline timeline = generation.before;
  timeline.begin(harness.record(timeline, plan, {.keeps_working_directory = true}));
  timeline.advance_to_end();
  collector.coverage().failed_calls += timeline.recording().failed_call ? 1 : 0;
  const bool loses_power = site.kind == Site::Kind::failed_call && campaign_.power &&
                           (!campaign_.kills || site.crashes > 1);
  if (!loses_power || site.crashes > 1)
    count(timeline, collector.judge(timeline, timeline.ending()));
  if (loses_power)
    count(timeline,
          collector.judge(timeline,
                          timeline.power_loss(faults::all_lost(timeline.disk()->dimensions()))));
}

void ScriptSearch::conclude(bool has_run_all, CampaignResult& result) const {
  Extent& extent = result.extent;
  const bool is_finished = has_run_all && has_every_site_;
  if (!is_finished && !extent.interrupted && !extent.obstacle)
    extent.obstacle = "the time ran out before the end of the script";
  if (answers_.failed > 0 && answers_.did_work == 0 && !extent.obstacle) {
    extent.obstacle =
        fmt::format("nothing was tested: {} failed, and no statement that does any work succeeded",
                    counted(answers_.failed, "statement"));
  } else if (answers_.failed_unexpectedly > 0) {
    extent.caveats.push_back(fmt::format("{} of the script failed.",
                                         counted(answers_.failed_unexpectedly, "statement")));
  }
  if (is_cut_short_) result.note_script_cut_short();
  std::vector<uint64_t> shape;
  for (const Site& site : sites_) shape.insert(shape.end(), {site.row, site.crashes});
  result.note_coverage(is_finished && has_every_state_ && !is_cut_short_, checksum(encode(shape)));
  // A shard keeps them all, so that its rows line up with those of the others.
  if (!campaign_.shard) extent.drop_empty_statements();
}

}  // namespace recount::torture
