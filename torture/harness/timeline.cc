#include "torture/harness/timeline.h"

#include <algorithm>

namespace recount::torture {
namespace {

// An absolute link into the directory would lead a check out of its copy, to the real files.
Tree with_safe_links(Tree tree, const Recording& recording) {
  const std::string& root = recording.own_directory;
  if (root.empty() && !recording.is_untrusted) return tree;
  for (auto& [path, node] : tree) {
    if (node.kind != Node::Kind::symlink) continue;
    if (recording.is_untrusted) node.first_name.clear();
    std::optional<std::string> target = path_below(root, node.content.bytes());
    if (!target) continue;
    for (auto depth = std::count(path.begin(), path.end(), '/'); depth > 0; --depth)
      target->insert(0, "../");
    node.content = Blob(*target);
  }
  std::erase_if(tree, [&](const auto& entry) {
    return recording.is_untrusted && entry.second.kind == Node::Kind::symlink &&
           !link_stays_inside(entry.first, entry.second.content.bytes());
  });
  return tree;
}

}  // namespace

Timeline::Timeline(Polymorphic<Past> past, Tree files,
                   std::optional<faults::FileSystem> file_system)
    : past_(std::move(past)), files_(std::move(files)) {
  if (file_system) disk_.emplace(files_, *file_system);
}

void Timeline::begin(RecordingPtr recording) {
  require(!recording_, "a generation ends before the next begins");
  before_ = std::make_shared<const Timeline>(*this);
  recording_ = std::move(recording);
  milestones_ = std::make_shared<Milestones>();
  const Plan& plan = recording_->plan;
  scenario_.push_back({.kill_point = plan.kill_point, .injection = plan.injection, .stops = false});
  start_step_ = last_step_ + 1;
  position_ = steps_begun_ = 0;
  past_->begin(*recording_);
}

void Timeline::advance_to(size_t position) {
  require(position >= position_, "a timeline goes forwards");
  for (; position_ < position; ++position_) {
    leave_milestone();
    ++moments_after_call_;
    const Moment& moment = recording_->moments[position_];
    if (moment.is_on_files()) {
      disk_->apply({moment.operation, past().size()});
      continue;
    }
    past_->follow(*recording_, position_);
    if (moment.kind == Moment::Kind::call || moment.kind == Moment::Kind::clean_stop)
      note_call(moment);
  }
}

void Timeline::add_sync(const faults::Operation& sync) {
  disk_->add_sync(sync);
  has_added_syncs_ = true;
}

void Timeline::leave_milestone() const {
  // Each holds a list as long as the trace before it.
  constexpr size_t kMaxMilestones = 8;
  constexpr size_t kLeastBetween = 2048;
  const size_t between = std::max(kLeastBetween, recording_->moments.size() / kMaxMilestones);
  if (has_added_syncs_ || position_ == 0 || position_ % between != 0) return;
  milestones_->try_emplace(position_, *this).first->second.milestones_.reset();
}

// Null for the start of the generation.
const Timeline* Timeline::best_start_for(size_t position) const {
  const auto after = milestones_->upper_bound(position);
  const Timeline* milestone = after == milestones_->begin() ? nullptr : &std::prev(after)->second;
  if (position < position_) return milestone;
  return milestone != nullptr && milestone->position_ > position_ && !has_added_syncs_ ? milestone
                                                                                       : this;
}

Timeline Timeline::at(size_t position) const {
  const Timeline* start = best_start_for(position);
  Timeline other = start != nullptr ? *start : *before_;
  if (start == nullptr) other.begin(recording_);
  other.milestones_ = milestones_;
  other.advance_to(position);
  return other;
}

void Timeline::move_to(size_t position) {
  if (best_start_for(position) != this) *this = at(position);
  advance_to(position);
}

void Timeline::note_call(const Moment& call) {
  moments_after_call_ = 0;
  last_step_ = std::max(last_step_, call.step);
  steps_begun_ = last_step_ - start_step_;
  Plan& plan = scenario_.back();
  plan.stops |= call.kind == Moment::Kind::clean_stop;
  const std::vector<Step>& planned = recording_->plan.steps;
  const uint64_t number = call.step - start_step_;
  if (number >= 1 && number <= planned.size()) plan.steps.push_back(planned[number - 1]);
}

void Timeline::end(const Outcome& outcome) {
  const bool is_inside = !is_at_end() && past_->activity();
  const bool keeps_unsynced = past_->end(outcome);
  ran_to_its_end_ = is_at_end() && recording_->ending == Ending::as_planned;
  recording_.reset();
  before_.reset();
  milestones_.reset();
  files_ = outcome.files;
  Plan& plan = scenario_.back();
  if (plan.kill_point && plan.kill_point->point != outcome.crash.point) plan.kill_point.reset();
  if (outcome.choices) plan.power_loss = {moments_after_call_, *outcome.choices};
  if (!outcome.choices && is_inside) plan.killed_after_call = moments_after_call_;
  if (!outcome.crash.event().empty()) plan.event = outcome.crash.event();
  if (!disk_) return;
  disk_->note_crash(outcome.choices);
  if (outcome.choices || !keeps_unsynced) disk_->start_afresh(files_);
}

Timeline Timeline::after(const CrashState& state, bool settles) const {
  Timeline next = *this;
  next.first_crash_ = std::make_shared<const Timeline>(*this);
  next.recording_.reset();
  next.before_.reset();
  next.milestones_.reset();
  next.files_ = state.files;
  next.disk_->note_crash(state.choices);
  if (settles || state.files != disk_->after_kill()) next.disk_->start_afresh(state.files);
  return next;
}

CrashState Timeline::ending() const {
  require(is_at_end(), "a generation's own crash comes after all of its moments");
  const Crash& crash = recording_->crash;
  if (crash.power) return power_loss(faults::all_lost(disk_->dimensions()), crash.point);
  return {.crash = crash, .files = with_safe_links(recording_->files, *recording_)};
}

CrashState Timeline::power_loss(const faults::Choices& choices, std::string point) const {
  return {.crash = {point.empty() ? fmt::format("power/{}", past_->activity().value_or("idle"))
                                  : std::move(point),
                    true},
          .choices = choices,
          .files = with_safe_links(disk_->after_power_loss(choices), *recording_)};
}

CrashState Timeline::real_power_loss(const Crash& crash, Tree files) const {
  return {.crash = crash, .files = with_safe_links(std::move(files), *recording_)};
}

CrashState Timeline::kill() const {
  const std::optional<std::string_view> activity = past_->activity();
  return {.crash = {activity ? fmt::format("kill/{}", *activity) : std::string(kBetweenStatements)},
          .files = disk_->after_kill()};
}

Timeline Generation::at(size_t position) const {
  if (!begun) {
    Timeline start = before;
    start.begin(recording);
    begun = std::make_shared<const Timeline>(std::move(start));
  }
  return begun->at(position);
}

const Timeline& GenerationCursor::at(const Generation& generation, size_t position) {
  if (!timeline_ || &timeline_->recording() != generation.recording.get())
    timeline_ = generation.at(position);
  timeline_->move_to(position);
  return *timeline_;
}

}  // namespace recount::torture
