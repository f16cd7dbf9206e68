#include "torture/programs/program_search.h"

#include <algorithm>

#include "base/os/waiting.h"
#include "base/text.h"
#include "torture/programs/check_review.h"
#include "torture/programs/intact.h"
#include "torture/programs/later_generations.h"
#include "torture/programs/own_points.h"
#include "torture/programs/program_judge.h"
#include "torture/programs/program_subject.h"
#include "torture/programs/user_directory.h"
#include "torture/search/failures.h"

namespace recount::torture {
namespace {

// Names and contents are left out, since those of temporary files differ from run to run.
uint64_t digest_of(const ProgramRecording& recording) {
  std::vector<uint64_t> shape;
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const faults::Operation& operation = recording.operation_at(i);
    shape.insert(shape.end(), {static_cast<uint64_t>(operation.kind), operation.inode,
                               operation.offset, operation.data.size()});
  }
  return checksum(encode(shape));
}

Tested what_is_tested(const Campaign& campaign, const ProgramSettings& settings) {
  Tested tested =
      Tested::of(campaign, ProgramManifest::Stored{.file_system = settings.file_system}.flags(),
                 settings.file_system);
  if (!campaign.shard) tested.options.clear();
  tested.target = printable(join(settings.program.command, " "));
  const Checks& checks = settings.checks;
  std::vector<Rule>& rules = tested.rules.emplace();
  if (!checks.has_commands()) rules.push_back(Rule::intact);
  if (!checks.serve.empty()) rules.push_back(Rule::recovers);
  if (!checks.check.empty()) rules.push_back(Rule::check);
  if (!checks.next_id.empty()) rules.push_back(Rule::no_reuse);
  if (campaign.errors || campaign.generations > 1) rules.push_back(Rule::survives);
  if (campaign.damages) rules.push_back(Rule::detects);
  return tested;
}

bool changes_files(const Recording& recording) {
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    if (recording.operation_at(i).changes_files()) return true;
  }
  return false;
}

std::vector<std::string> notes_on_links(const ProgramRecording& recording) {
  std::vector<std::string> notes;
  notes.reserve(recording.outward_links.size());
  for (const std::string& link : recording.outward_links) {
    notes.push_back(fmt::format(
        "The symbolic link {} leads out of the directory, and the program wrote there. No crash "
        "state loses those writes.",
        printable(link)));
  }
  for (const auto& [path, node] : recording.files) {
    if (recording.is_untrusted && node.kind == Node::Kind::symlink &&
        !link_stays_inside(path, node.content.bytes()) &&
        !path_below(recording.own_directory, node.content.bytes())) {
      notes.push_back(fmt::format(
          "The symbolic link {} leads out of the directory, so the states of a saved recording "
          "lack it.",
          printable(path)));
    }
  }
  return notes;
}

}  // namespace

struct ProgramSearch::Order {
  Round round;  // where the work goes on from a crash, that is its one pick
  Work work = Work::plain;
  faults::Injection injection;

  RECOUNT_FIELDS(round, work, injection)
};

ProgramSearch::ProgramSearch(const Campaign& campaign, const ProgramSettings& settings,
                             Source source)
    : campaign_(campaign),
      settings_(settings),
      source_(std::move(source)),
      limit_(campaign.crashes.value_or(campaign.time ? UINT64_MAX : kUsualChecks)) {}

Generation ProgramSearch::record(ProgramSubject& subject) {
  std::optional<SavedRecording>& saved = source_.saved;
  Timeline start = saved ? Timeline(ProgramPast(), std::move(saved->start), settings_.file_system)
                         : subject.first_timeline();
  const bool runs_again = campaign_.errors || campaign_.generations > 1;
  faults::RecordOptions options{.lists_calls = runs_again,
                                .lists_reads = takes_reads(campaign_.failing())};
  if (runs_again) {
    reruns_.emplace(settings_, start.files(), deadline_);
    options.before_change = reruns_->stand_in().outside().for_first_run(subject.scratch());
  }
  // The program has half of the time. What the recorder takes comes out of the checks' half.
  if (campaign_.time) {
    options.time_limit = deadline_ - *campaign_.time / 2;
    options.max_delay = *campaign_.time / 4;
  }
  const Activity activity("recording");
  const Clock::time_point started = Clock::now();
  ProgramRecording recording = saved ? std::move(saved->recording) : subject.record(start, options);
  running_time_ = Clock::now() - started;
  if (source_.on_recorded) source_.on_recorded(start.files(), recording);
  if (!settings_.checks.has_commands())
    recording.intact = std::make_shared<const IntactRule>(IntactRule::of(start.files(), recording));
  return {std::move(start), std::make_shared<const ProgramRecording>(std::move(recording))};
}

void ProgramSearch::prepare(Deadline deadline, CampaignResult& result) {
  deadline_ = deadline;
  result.tested = what_is_tested(campaign_, settings_);
  ProgramSubject subject(settings_);
  std::optional<ResultsFolder> results;
  if (!source_.saved) results.emplace(settings_.program.directory, source_.results);
  generation_ = record(subject);
  const ProgramRecording& recording = first_run();
  const std::vector<std::string> links = notes_on_links(recording);
  if (!changes_files(recording)) {
    fail(Error::Kind::unjudged, "the program {}, and changed nothing in {}{}{}",
         recording.ending == Ending::time_up ? "was stopped when half of --time had gone"
                                             : recording.exit.describe(),
         source_.saved ? recording.own_directory : settings_.program.directory,
         links.empty() ? "" : ". ", join(links, " "));
  }
  Extent& extent = result.extent;
  extent.notes = extent.caveats = remarks_on(recording);
  extent.add_remarks(links, {});
  const std::string& glob = settings_.program.point_glob;
  if (!glob.empty()) extent.notes.push_back(note_on_points(recording, glob));
  if (const auto warning = results ? results->warning() : std::nullopt) extent.warn(*warning);
  const Activity activity("trying the check, and planning");
  const Review review = review_checks(subject.program_judge(), *generation_);
  precautions_ = review.precautions;
  extent.add_remarks({}, review.caveats);
  if (review.fails_in_namespaces) {
    extent.notes.emplace_back(
        "The check fails in namespaces of its own, so it ran without them, and nothing kept it "
        "from the real directory.");
  }

  plan_work();
  if (reruns_)
    reruns_->prepare(*generation_, running_time_, !review.fails_in_namespaces, subject, extent);
}

void ProgramSearch::plan_work() {
  schedule_.emplace(*generation_, Scope{campaign_.seed, campaign_.power}, limit_);
  round_ = picks_for(source_.leads, *generation_);
  for (Pick& pick :
       picks_at_points(*generation_, campaign_, std::min(limit_, kUsualChecks) / 2 + 1))
    round_.picks.push_back(std::move(pick));
  if (campaign_.depth > 1 && campaign_.kills) {
    CauseOrder kills(Causes::of(*generation_, 0), campaign_.seed, false);
    while (const std::optional<CauseOrder::Draw> draw = kills.next())
      first_kills_.push_back({.picks = {{draw->crash.position}}});
  }
  if (campaign_.generations > 1) {
    const std::vector<Pick> picks =
        crashes_to_go_on_from(*generation_, campaign_, campaign_.seed, kStatesToGoOnFrom);
    to_go_on_from_.assign(picks.begin(), picks.end());
  }
  if (!campaign_.errors) return;
  const std::vector<PlannedFailure> failures =
      plan_failures(*generation_, campaign_.failing(), campaign_.seed);
  for (const PlannedFailure& failure : failures) {
    if (failure.is_first_of_class && !settings_.checks.serve.empty())
      injections_.emplace_back(failure.injection, kCrashesAtTheEnd);
  }
  for (const PlannedFailure& failure : failures)
    injections_.emplace_back(failure.injection, crashes_after_an_error(limit_, failures.size()));
}

bool ProgramSearch::is_between_rounds() const {
  return schedule_->is_sweeping() && !has_planned_all_picks_ &&
         planned_picks_ == round_.picks.size();
}

std::optional<ProgramSearch::Order> ProgramSearch::plan_crashes(uint64_t room) {
  if (planned_picks_ == round_.picks.size()) {
    round_ = schedule_->next_round(deadline_).value_or(Round());
    planned_picks_ = 0;
    has_planned_all_picks_ = round_.picks.empty();
    if (has_planned_all_picks_) return std::nullopt;
  }
  Order order{{round_.effort, round_.seed}};
  const uint64_t size = std::min(room, program_batch_size(planned_batches_++));
  while (order.round.picks.size() < size && planned_picks_ < round_.picks.size()) {
    Pick& pick = order.round.picks.emplace_back(round_.picks[planned_picks_++]);
    pick.is_first_at_position = planned_positions_.insert(pick.position).second;
    planned_causes_ += pick.causes;
    if (campaign_.depth > 1 && (pick.loses() || !campaign_.kills))
      first_losses_.push_back({round_.effort, round_.seed, {pick}});
  }
  return order;
}

Round ProgramSearch::take_first_crash() {
  const bool is_turn_of_kill = planned_recoveries_++ % 2 == 0 && !first_kills_.empty();
  std::deque<Round>& from = is_turn_of_kill || first_losses_.empty() ? first_kills_ : first_losses_;
  Round round = std::move(from.front());
  from.pop_front();
  return round;
}

bool ProgramSearch::has_more(Work work) const {
  const ProgramRecording& run = first_run();
  switch (work) {
    case Work::plain: return !has_planned_all_picks_;
    case Work::failed_call: return !injections_.empty();
    case Work::recovery: return !first_losses_.empty() || !first_kills_.empty();
    case Work::next_generation: return !to_go_on_from_.empty();
    case Work::damage:
      // There is no end to it, so it has a limit of its own once all else is done.
      return campaign_.damages && run.ending == Ending::as_planned && run.exit.signal == 0 &&
             run.remarks.empty() &&
             (campaign_.time || campaign_.crashes || !has_planned_all_picks_ ||
              planned_.at(Work::damage) < kUsualDamagedStates);
  }
  return false;
}

// That which has had the fewest crashes. Plain ones get a start, since their findings are the
// simplest.
std::optional<ProgramSearch::Work> ProgramSearch::next_work() const {
  std::optional<Work> next;
  uint64_t fewest = UINT64_MAX;
  for (const auto& [work, crashes] : planned_) {
    const uint64_t had = crashes + (work == Work::plain ? 0 : head_start(limit_));
    if (!has_more(work) || had >= fewest) continue;
    next = work;
    fewest = had;
  }
  return next;
}

std::optional<Batch> ProgramSearch::plan_batch() {
  const uint64_t room = limit_ - planned_in_all_;
  const std::optional<Work> work = next_work();
  if (room == 0 || !work) return std::nullopt;
  Order order{.work = *work};
  uint64_t crashes = kDamagedStatesInARow;
  if (work == Work::plain) {
    std::optional<Order> plain = plan_crashes(room);
    if (!plain) return plan_batch();
    order = std::move(*plain);
    crashes = order.round.picks.size();
  } else if (work == Work::failed_call) {
    std::tie(order.injection, crashes) = injections_.front();
    injections_.pop_front();
  } else if (work == Work::recovery) {
    order.round = take_first_crash();
    crashes = (campaign_.errors ? 2 : 1) * crashes_in_a_recovery(limit_);
  } else if (work == Work::next_generation) {
    order.round.picks = {to_go_on_from_.front()};
    to_go_on_from_.pop_front();
    crashes = (campaign_.generations - 1) * crashes_in_a_recovery(limit_);
  }
  crashes = std::min(crashes, room);
  planned_[*work] += crashes;
  planned_in_all_ += crashes;
  return Batch{crashes, encode(order)};
}

void ProgramSearch::run(const Batch& batch, Subject& subject, Collector& collector) {
  auto& program = as<ProgramSubject>(subject);
  const auto order = decode<Order>(batch.details);
  program.program_judge().take_precautions(precautions_);
  program.take_first_run(*generation_);
  const auto work = [&] { carry_out(order, batch, program, collector); };
  reruns_ ? reruns_->stand_in().as_job(work) : work();
}

void ProgramSearch::carry_out(const Order& order, const Batch& batch, ProgramSubject& subject,
                              Collector& collector) {
  if (order.work == Work::damage) {
    const Timeline& end = cursor_.at(*generation_, first_run().moments.size());
    return collector.try_damage(end, Round().state_of({}, end, true), batch.crashes,
                                {campaign_.seed, batch.index});
  }
  if (order.work == Work::failed_call) {
    if (const auto again =
            reruns_->with_failed_call(*generation_, order.injection, subject, collector))
      try_crashes_after_failure(campaign_, *again, batch.crashes, collector);
    return;
  }
  if (order.work == Work::next_generation) {
    Random random(campaign_.seed, batch.index);
    return LaterGenerations{campaign_, *reruns_, subject, collector}.go_on(
        *generation_, order.round.picks.front(), random);
  }
  if (order.work == Work::recovery) return crash_recovery(order.round, batch, subject, collector);
  Coverage& coverage = collector.coverage();
  if (batch.index == 0) {
    coverage.add(first_run(), 1);
    coverage.causes = schedule_->cause_count();
  }
  for (const Pick& pick : order.round.picks) {
    if (collector.is_done()) return;
    const Timeline& timeline = cursor_.at(*generation_, pick.position);
    collector.count(
        timeline, collector.judge(timeline, order.round.state_of(pick, timeline, campaign_.kills)));
    coverage.positions_tried += pick.is_first_at_position ? 1 : 0;
    coverage.causes_tried += pick.causes;
  }
}

void ProgramSearch::crash_recovery(const Round& round, const Batch& batch, ProgramSubject& subject,
                                   Collector& collector) {
  const Timeline& timeline = cursor_.at(*generation_, round.picks.front().position);
  const CrashState state = round.state_of(round.picks.front(), timeline, campaign_.kills);
  if (collector.is_done()) return;
  // One that fails every time is reported by its own batch.
  if (const Outcome first = subject.judge(timeline.past(), state); !first.verdict.is_ok()) {
    if (!subject.fails_again(timeline, first)) collector.add_unconfirmed(timeline, first);
    return;
  }
  Timeline crashed = timeline;
  as<ProgramPast>(crashed.past_to_edit()).has_lost_power = state.crash.power;
  Generation generation{crashed.after(state, state.crash.power)};
  const auto record = [&](const faults::RecordOptions& how) {
    return subject.program_judge().record_recovery(generation.before, crashed.past(), how);
  };
  generation.recording =
      record({.lists_calls = campaign_.errors, .lists_reads = takes_reads(campaign_.failing())});
  if (!generation.recording->exit.succeeded()) {
    if (record({})->exit.succeeded()) {
      return collector.add_unconfirmed(
          timeline,
          {state, {Verdict::violation(Rule::recovers, "", "a recorded recovery failed")}});
    }
    collector.warn("A recovery fails whenever it is recorded, so not all of it was crashed.");
  }
  ++collector.coverage().recoveries_recorded;
  Random random(campaign_.seed, batch.index);
  std::vector<PlannedFailure> failures =
      plan_failures(generation, campaign_.failing(), random.next());
  // Each recovery has room for only a few, and most recoveries make the same calls.
  if (!failures.empty() && !random.one_in(3)) {
    const auto first = static_cast<ptrdiff_t>(random.below(failures.size()));
    std::rotate(failures.begin(), failures.begin() + first, failures.end());
  }
  if (changes_files(*generation.recording)) {
    try_crashes(campaign_, generation, 1, failures.empty() ? batch.crashes : batch.crashes / 2,
                "/recovery", collector);
  }
  for (size_t i = 0; i < failures.size() && !collector.is_done(); ++i) {
    const Generation failed{generation.before,
                            record({.injection = failures[i].injection, .may_undo_writes = true})};
    if (failed.recording->failed_call)
      try_crashes_after_failure(campaign_, failed, kCrashesAtTheEnd, collector);
  }
}

void ProgramSearch::conclude(bool has_run_all, CampaignResult& result) const {
  if (!schedule_) return;
  Coverage& coverage = result.tally.coverage;
  const bool is_plain =
      !campaign_.errors && !campaign_.damages && campaign_.depth == 1 && campaign_.generations == 1;
  const bool has_all_states = has_run_all && is_plain && schedule_->is_exhaustive();
  // The last causes may have had only states that were checked already.
  if (has_run_all && schedule_->is_sweeping() && coverage.causes > 0)
    coverage.causes_tried += coverage.causes - planned_causes_;
  result.note_coverage(has_all_states && first_run().ending != Ending::time_up,
                       digest_of(first_run()));

  Extent& extent = result.extent;
  const std::vector<Finding>& findings = result.tally.findings;
  for (const Lead& lead : source_.leads) {
    if (lead.fingerprint.empty()) continue;
    const bool is_back = std::any_of(findings.begin(), findings.end(), [&](const Finding& each) {
      return each.fingerprint == lead.fingerprint;
    });
    if (!is_back && (extent.obstacle || extent.interrupted)) continue;
    extent.notes.push_back(fmt::format("The cause of {} has {}come again.", printable(lead.image),
                                       is_back ? "" : "not "));
  }
  if (extent.obstacle || result.tally.verdicts.new_violations() > 0) return;
  if (const Exit& exit = first_run().exit; faults::is_fault_signal(exit.signal)) {
    extent.obstacle = fmt::format(
        "with no crash and no failed call, the program {}, so the rest of its work was not tested",
        exit.describe());
    return;
  }
  if (campaign_.shard) return;
  if (campaign_.generations > 1 && !result.tally.has_later_generations())
    extent.obstacle =
        "--generations was asked for, and the program was never crashed a second time";
  if (campaign_.depth > 1 && coverage.recoveries_recorded == 0)
    extent.obstacle = "--depth 2 was asked for, and the run ended before any recovery was recorded";
  if (campaign_.depth > 1 && coverage.generations < 2)
    extent.caveats.emplace_back("No recovery changed a file, so none was crashed.");
}

}  // namespace recount::torture
