#include "torture/sql/run/sql_past.h"

namespace recount::torture {

std::string SqlRecording::describe(size_t index) const {
  const Event& event = *events[index];
  return event.call ? fmt::format("step {} begins", event.call->step)
                    : fmt::format("step {} is answered", event.answer->step);
}

void SqlRecording::add(Event event) {
  Moment moment{.kind = Moment::Kind::answer};
  if (event.call) {
    moment.kind =
        event.call->kind == Call::Kind::stop ? Moment::Kind::clean_stop : Moment::Kind::call;
    moment.step = event.call->step;
  }
  moments.push_back(moment);
  events.push_back(std::make_shared<Event>(std::move(event)));
}

void SqlRecording::add(faults::Operation operation) {
  moments.push_back({std::make_shared<const faults::Operation>(std::move(operation))});
  events.emplace_back();
}

void SqlPast::start_from(Observation baseline) {
  baseline_ = std::move(baseline);
  note({.recovered = baseline_});
}

void SqlPast::note(const Event& event) {
  history_.push_back(event);
  oracle_.note(event);
  if (!event.call || !baseline_.is_witnessed) return;
  touched_.insert(event.call->tables.begin(), event.call->tables.end());
  if (!event.call->effect) return;
  for (const Effect::Table& table : event.call->effect->tables) touched_.insert(table.name);
}

void SqlPast::follow(const Recording& generation, size_t index) {
  const Event& event = *as<SqlRecording>(generation).event_at(index);
  note(event);
  if (event.call && event.call->kind == Call::Kind::open) start_step_ = event.call->step;
  // Until the recovery has ended, nothing that it will show is promised to stay.
  if (event.answer && event.answer->step == start_step_ && event.answer->error.empty())
    note({.recovered = baseline_});
}

// The next baseline binds, so only a database that promises to sync it has to do so itself.
bool SqlPast::end(const Outcome& outcome) {
  note({.crash = outcome.crash});
  baseline_ = observation_of(outcome);
  if (!outcome.crash.event().empty()) {
    // The new server has run and stopped, so it answers only for what it has shown.
    note({.recovered = baseline_});
    return false;
  }
  const Promise& promise = oracle_.promise();
  return promise.syncs_at_recovery && (oracle_.under_way() == nullptr || promise.syncs_unanswered);
}

std::optional<std::string_view> SqlPast::activity() const {
  const Call* call = oracle_.under_way();
  if (call == nullptr) return std::nullopt;
  if (call->kind == Call::Kind::open) return "recovery";
  if (call->kind == Call::Kind::stop || call->kind == Call::Kind::checkpoint) return "checkpoint";
  if (call->takes_whole_tables() || !call->gist.empty()) return "ddl";
  return call->writes_rows() ? "statement" : "commit";
}

Progress progress_of(const Timeline& timeline) {
  return {past_of(timeline).baseline(), timeline.steps_begun(), timeline.ran_to_its_end()};
}

Judgement judge_recovery(const Past& past, const Crash& crash, const RecoveryPtr& recovery) {
  return {as<SqlPast>(past).oracle().judge(crash, recovery->observation), recovery,
          recovery->has_hung, recovery->log};
}

const Observation& observation_of(const Judgement& judgement) {
  return std::any_cast<const RecoveryPtr&>(judgement.recovered)->observation;
}

}  // namespace recount::torture
