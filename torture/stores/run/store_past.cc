#include "torture/stores/run/store_past.h"

namespace recount::torture::stores {

std::string StoreRecording::describe(size_t index) const {
  const Event& event = *events[index];
  while (!events[index] || !events[index]->call) --index;
  return fmt::format("`{}` {} at step {}", name_in(Request::kNames, events[index]->call->kind),
                     event.call ? "begins" : "is answered", event.step);
}

void StorePast::note(const EventPtr& event) {
  history_.push_back(event);
  oracle_.note(event);
  if (!oracle_.has_opened()) end_of_creation_ = history_.size();
}

void StorePast::follow(const Recording& generation, size_t index) {
  note(as<StoreRecording>(generation).events[index]);
}

bool StorePast::end(const Outcome& outcome) {
  note(shared({.crash = outcome.crash}));
  return true;
}

std::optional<std::string_view> StorePast::activity() const {
  const Call* call = oracle_.under_way();
  if (call == nullptr) return std::nullopt;
  if (call->kind == Request::Kind::open) return oracle_.has_opened() ? "recovery" : "creation";
  return name_in(Request::kNames, call->kind);
}

void end_generation(Timeline& timeline, const Outcome& outcome) {
  auto before = std::make_shared<const Timeline>(timeline);
  auto& past = as<StorePast>(timeline.past_to_edit());
  if (timeline.follows_failed_call()) past.with_failed_call = {before, &before->recording()};
  past.last_kill = outcome.crash.power ? nullptr : std::move(before);
  timeline.end(outcome);
}

const Recording* last_failed_call(const Timeline& timeline) {
  return timeline.follows_failed_call() ? &timeline.recording()
                                        : past_of(timeline).with_failed_call.get();
}

}  // namespace recount::torture::stores
