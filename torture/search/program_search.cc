#include "torture/search/program_search.h"

#include <algorithm>

#include "base/text.h"
#include "torture/workload/program.h"

namespace recount::torture {
namespace {

const faults::Operation& operation_of(const std::variant<Event, OperationPtr>& moment) {
  return *std::get<OperationPtr>(moment);
}

// Names and contents are left out, since those of temporary files differ from run to run.
uint64_t digest_of(const Recording& recording) {
  std::vector<uint64_t> shape;
  for (const auto& moment : recording.moments) {
    const faults::Operation& operation = operation_of(moment);
    shape.insert(shape.end(), {static_cast<uint64_t>(operation.kind), operation.inode,
                               operation.offset, operation.data.size()});
  }
  return checksum(encode(shape));
}

std::vector<std::string> notes_on_links(const Recording& recording) {
  std::vector<std::string> notes;
  for (const std::string& link : recording.outward_links) {
    notes.push_back(fmt::format(
        "The symbolic link {} leads out of the directory, and the program wrote there. No crash "
        "state loses those writes.",
        printable(link)));
  }
  return notes;
}

std::string describe(const Verdict& verdict) {
  return verdict.message + (verdict.reason.empty() ? "" : "; ") + verdict.reason;
}

}  // namespace

void ProgramSearch::prepare(Deadline deadline, CampaignResult& result) {
  deadline_ = deadline;
  if (!campaign_.shard) result.subject.options.clear();
  Harness harness(campaign_.settings);
  ProgramWorkload workload;
  Timeline timeline = harness.first_timeline(true);
  // The other half of the time is for the checks.
  RunOptions options;
  if (campaign_.time) options.deadline = deadline - *campaign_.time / 2;
  leg_ = run_leg(harness, workload, timeline, options);

  const Recording& recording = *leg_->recording;
  const bool was_stopped = recording.ending == Ending::time_up;
  const std::string how = was_stopped
                              ? "was stopped, as it was still running when half of --time had gone"
                              : recording.exit.describe();
  const std::vector<std::string> links = notes_on_links(recording);
  if (std::none_of(recording.moments.begin(), recording.moments.end(),
                   [](const auto& moment) { return operation_of(moment).changes_files(); })) {
    fail(Error::Kind::unjudged, "the program {}, and changed nothing in {}{}{}", how,
         campaign_.settings.program.directory, links.empty() ? "" : ". ", join(links, " "));
  }
  if (leg_->ending.verdict.is_violation()) refuse_useless_check(harness);
  if (was_stopped || !recording.exit.succeeded()) {
    result.extent.notes.push_back(fmt::format(
        "The program {}.{}", how, was_stopped ? " Only what it did until then is judged." : ""));
  }
  result.extent.notes.insert(result.extent.notes.end(), links.begin(), links.end());
  schedule_.emplace(*leg_, campaign_.seed, campaign_.power,
                    campaign_.crashes.value_or(campaign_.time ? UINT64_MAX : kUsualChecks));
}

// Stopping a program is a crash, so a failure there counts against it, if the check can pass at
// all.
void ProgramSearch::refuse_useless_check(Harness& harness) const {
  if (leg_->recording->ending != Ending::time_up) {
    fail(Error::Kind::unjudged, "with no crash at all, {}", describe(leg_->ending.verdict));
  }
  const Timeline start = leg_->at(0);
  if (!harness.judge(start.past(), start.power_loss({})).verdict.is_violation()) return;
  fail(Error::Kind::unjudged,
       "both before the program began and where it was stopped, when half of --time had gone, {}",
       describe(leg_->ending.verdict));
}

std::optional<Batch> ProgramSearch::plan_batch() {
  if (is_between_rounds()) {
    round_ = schedule_->next_round(deadline_).value_or(Round());
    planned_picks_ = 0;
    if (round_.picks.empty()) return std::nullopt;
  }
  Round part{round_.effort, round_.seed};
  const uint64_t size = program_batch_size(planned_batches_++);
  while (part.picks.size() < size && !is_between_rounds()) {
    Pick& pick = part.picks.emplace_back(round_.picks[planned_picks_++]);
    pick.is_first_at_position = planned_positions_.insert(pick.position).second;
  }
  return Batch{part.picks.size(), encode(part)};
}

void ProgramSearch::run(const Batch& batch, Harness& /*harness*/, Collector& collector) {
  const auto round = decode<Round>(batch.details);
  if (batch.index == 0) collector.coverage().add(*leg_->recording, 1);
  for (const Pick& pick : round.picks) {
    if (collector.is_done()) return;
    if (pick.is_first_at_position) ++collector.coverage().positions_tried;
    const Timeline& timeline = cursor_.at(*leg_, pick.position);
    CrashState state = timeline.power_loss(round.choices_of(pick, round.choices_at(timeline)));
    const bool is_kill = !pick.ordinal && campaign_.kills;
    state.crash = {is_kill ? "kill" : "power", !is_kill};
    collector.count(timeline, collector.judge(timeline, std::move(state)));
  }
}

void ProgramSearch::conclude(bool has_run_all, CampaignResult& result) const {
  if (!schedule_) return;
  const Recording& recording = *leg_->recording;
  result.note_coverage(
      has_run_all && schedule_->is_exhaustive() && recording.ending != Ending::time_up,
      digest_of(recording));
}

}  // namespace recount::torture
