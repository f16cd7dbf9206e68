#include "torture/stores/search/store_subject.h"

#include "torture/stores/findings/store_replay.h"

namespace recount::torture::stores {

std::unique_ptr<OneCore> StoreSubject::begin_batch() {
  seen_ = {};
  return harness_.start_afresh();
}

Polymorphic<Image> StoreSubject::plain_image(const Timeline& timeline,
                                             const Outcome& outcome) const {
  return image_of(harness_.settings(), {timeline, outcome});
}

void StoreSubject::examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) {
  const auto is_wanted = [&](const Cause& cause) { return collector.wants_image_of(cause); };
  const Verdict& verdict = outcome.verdict;
  const bool has_failed_call = last_failed_call(timeline) != nullptr;
  const uint64_t look = SeenCauses::look_of(
      timeline, outcome,
      fmt::format("{} {}", past_of(timeline).oracle().has_opened(), has_failed_call));
  const Cause by_verdict = Cause::named_by(verdict);
  if (const Cause* cause = verdict.is_violation() ? seen_.recall(look) : &by_verdict;
      cause != nullptr && !is_wanted(*cause))
    return collector.add_verdict(outcome.crash, verdict, *cause);

  Failure failure{timeline, harness_.judge(timeline.past(), outcome, Harness::Care::fresh)};
  if (verdict.is_worse_than(failure.outcome.verdict))
    return collector.add_unconfirmed(timeline, outcome);
  try {
    if (has_failed_call && verdict.is_violation())
      failure = find_without_failed_calls(harness_, failure).value_or(failure);
    Capture captured = capture(harness_, failure, is_wanted);
    if (captured.image->cause->name.ends_with(kAfterEarlierCrash)) {
      if (const std::optional<Failure> plainer = find_without_earlier_crashes(harness_, failure))
        captured = capture(harness_, failure = *plainer, is_wanted);
    }
    if (verdict.is_violation() && is_wanted(*captured.image->cause))
      harness_.rule_out_plain_failure(failure.timeline);
    if (verdict.is_violation()) seen_.note(look, *captured.image->cause);
    failure.outcome.crash = outcome.crash;
    collector.add_capture(failure.outcome, std::move(captured));
  } catch (const Interrupted&) {
    if (!verdict.is_violation()) throw;
    // It is no pass. Nor is it a finding yet, since the store may fail with no crash too.
    fail(Error::Kind::unjudged, "it was interrupted while it examined a failure: {}",
         verdict.message);
  }
}

bool StoreSearch::meet_driver(Harness& harness, CampaignResult& result) {
  result = {Tested::of(campaign_, settings_.flags(), settings_.file_system)};
  Tested& tested = result.tested;
  tested.target = settings_.is_built_in() ? settings_.target : "driver " + settings_.command;
  try {
    promise_ = harness.try_out();
  } catch (const Error& error) {
    result.extent.obstacle = error.what();
    return false;
  }
  tested.promise = promise_->describe();
  tested.rules = {Rule::recovers, Rule::durable, Rule::atomic, Rule::stable, Rule::consistent};
  if (promise_->is_ordered) tested.rules->push_back(Rule::ordered);
  if (promise_->takes(Request::Kind::next)) tested.rules->push_back(Rule::no_reuse);
  if (campaign_.errors) tested.rules->push_back(Rule::survives);
  if (campaign_.damages) tested.rules->push_back(Rule::detects);
  if (!promise_->keeps_keys)
    result.extent.warn("The driver answers `put` with an error, so only its ids are tested.");
  return true;
}

void cover(const Timeline& timeline, Coverage& coverage) {
  const auto& recording = as<StoreRecording>(timeline.recording());
  coverage.add(recording, timeline.scenario().size());
  const Call* call = nullptr;
  for (const EventPtr& event : recording.events) {
    if (event && event->call) call = &*event->call;
    if (!event || !event->answer || !event->answer->is_ok()) continue;
    ++coverage.requests[std::string(name_in(Request::kNames, call->kind))];
    uint64_t bytes = 0;
    for (const auto& [key, value] : *call->versions) bytes += value ? value->size_bytes : 0;
    coverage.largest_commit_bytes = std::max(coverage.largest_commit_bytes, bytes);
    coverage.largest_commit_rows =
        std::max<uint64_t>(coverage.largest_commit_rows, call->versions->size());
    coverage.largest_id = std::max(coverage.largest_id, event->answer->id.value_or(0));
  }
}

}  // namespace recount::torture::stores
