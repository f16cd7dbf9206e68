#include "torture/harness/timeline.h"

#include <span>

#include "base/text.h"

namespace recount::torture {

TraceLine TraceLine::of(const faults::Operation& operation, uint64_t event) {
  Kind kind = operation.changes_names() ? Kind::name : Kind::data;
  if (operation.kind >= faults::Operation::Kind::sync)
    kind = operation.failed ? Kind::failed_sync : Kind::sync;
  return {kind, operation.describe(), printable(operation.path), event};
}

Timeline::Timeline(const Promise& promise, Tree files, Observation baseline,
                   std::optional<faults::FileSystem> file_system)
    : oracle_(promise),
      syncs_at_recovery_(promise.syncs_at_recovery),
      file_system_(file_system),
      files_(std::move(files)),
      baseline_(std::move(baseline)) {
  if (file_system_) start_disk_afresh();
  note({.recovered = baseline_});
}

void Timeline::start_disk_afresh() {
  disk_.emplace(files_, *file_system_);
  fresh_disks_[trace_.size()] = files_;
}

void Timeline::begin(const Plan& plan) {
  scenario_.push_back({.kill_point = plan.kill_point, .injection = plan.injection, .stops = false});
  planned_ = plan.steps;
  open_step_ = last_step_ + 1;
}

void Timeline::follow(const Run& run, size_t from, size_t to) {
  for (size_t i = from; i < to; ++i) {
    ++moments_after_call_;
    if (const auto* event = std::get_if<Event>(&run.moments[i])) {
      note(*event);
      // Until the recovery has ended, nothing that it will show is promised to stay.
      if (event->answer && event->answer->step == open_step_ && event->answer->error.empty()) {
        note({.recovered = baseline_});
      }
    } else {
      const auto& operation = std::get<faults::Operation>(run.moments[i]);
      disk_->apply(operation);
      operations_.push_back(std::make_shared<const faults::Operation>(operation));
      trace_.push_back(TraceLine::of(operation, history_.size()));
    }
  }
}

void Timeline::note(const Event& event) {
  history_.push_back(event);
  oracle_.note(event);
  if (!event.call) return;
  moments_after_call_ = 0;
  last_step_ = std::max(last_step_, event.call->step);
  Plan& plan = scenario_.back();
  plan.stops |= event.call->kind == Call::Kind::stop;
  const uint64_t index = event.call->step - open_step_ - 1;
  if (index < planned_.size()) plan.steps.push_back(planned_[index]);
}

void Timeline::end(const Outcome& outcome) {
  note({.crash = outcome.crash});
  files_ = outcome.files;
  baseline_ = outcome.observation;
  Plan& plan = scenario_.back();
  if (plan.kill_point && plan.kill_point->point != outcome.crash.point) plan.kill_point.reset();
  if (outcome.choices) plan.power_loss = {moments_after_call_, *outcome.choices};
  if (!disk_) return;

  const std::span unsettled = std::span(trace_).subspan(fresh_disks_.rbegin()->first);
  for (TraceLine& line : unsettled) line.fate = faults::Fate::durable;
  const faults::Dimensions dimensions = disk_->dimensions();
  for (const auto& [serial, fate] :
       fates(dimensions, outcome.choices.value_or(all_kept(dimensions))))
    unsettled[serial].fate = fate;

  // A kill carries unsynced state on. But the next baseline binds, so a database that does not
  // promise to sync it is given the time for the kernel to.
  if (outcome.choices || !syncs_at_recovery_) start_disk_afresh();
}

std::string Timeline::power_point() const {
  using Kind = Call::Kind;
  const Call* call = oracle_.under_way();
  if (call == nullptr) return "power/idle";
  if (call->kind == Kind::open) return "power/recovery";
  if (call->kind == Kind::stop || call->kind == Kind::checkpoint) return "power/checkpoint";
  if (call->kind >= Kind::export_table) return "power/ddl";
  return call->writes_rows() ? "power/statement" : "power/commit";
}

}  // namespace recount::torture
