#include "torture/stores/oracle/store_oracle.h"

#include <algorithm>
#include <set>

#include "base/random.h"

namespace recount::torture::stores {

Call Call::of(const Request& request) {
  Versions versions;
  for (const auto& [key, value] : request.items)
    versions[key] = value ? std::optional(Value::of(hex_of_value(*value))) : std::nullopt;
  return {request.text(), request.kind, std::make_shared<const Versions>(std::move(versions))};
}

Oracle::Oracle(Promise promise, bool forbids_window)
    : promise_(std::make_shared<const Promise>(std::move(promise))),
      forbids_window_(forbids_window),
      writes_{.are_ordered = promise_->is_ordered} {}

void Oracle::note(const EventPtr& event) {
  const EventPtr call = std::exchange(call_, event->call ? event : nullptr);
  if (failure_.is_violation()) return;
  if (event->crash)
    crashes_ = std::max(crashes_, event->crash->power ? Threat::power : Threat::kill);
  if (event->call && event->call->writes())
    writes_.all.push_back({event->step, event->call->versions});
  if (event->answer && call) failure_ = take_answer(*call->call, *event->answer);
}

Oracle::Judged Oracle::judge(const Crash& crash, const History& recovery) const {
  Oracle after = *this;
  after.note(shared({.crash = crash}));
  for (const EventPtr& event : recovery) after.note(event);
  return after.failure_.is_violation() ? Judged{after.failure_} : after.latest_;
}

Verdict Oracle::take_answer(const Call& call, const Answer& answer) {
  using enum Request::Kind;
  if (!answer.is_ok()) return take_trouble(call, answer);
  if (answer.repeated_key) {
    return Verdict::violation(
        Rule::consistent, "",
        fmt::format("`scan` gives {} twice", describe_key(*answer.repeated_key)));
  }
  if (call.kind == open) return take_recovery(answer.rows);
  if (call.kind == sync) hold_answered(Promise::KeptBy::sync, 0);
  if (call.kind == close) {
    for (Write& write : writes_.all) {
      if (write.is_held(Threat::none)) write.hold_against(Threat::kill, Write::Hold::promised);
    }
  }
  if (call.writes()) {
    writes_.all.back().hold_against(Threat::none, Write::Hold::promised);
    hold_answered(Promise::KeptBy::write, writes_.all.size() - 1);
  }
  if (call.kind == next) return take_id(answer.id.value_or(0));
  // Nothing says what a store shows once its storage has failed, until it is opened again.
  if (answer.follows_failed_call) return {};
  if (call.kind == get) return judge_get(call.versions->begin()->first, answer.value);
  if (call.kind == scan && !writes_.survivors(answer.rows, Threat::none))
    return writes_.describe_breach(answer.rows, Threat::none);
  return {};
}

Verdict Oracle::take_trouble(const Call& call, const Answer& answer) {
  const std::string trouble =
      fmt::format("`{}` fails: {}", name_in(Request::kNames, call.kind), answer.text);
  if (!answer.follows_failed_call) return Verdict::violation(Rule::recovers, "", trouble);
  if (answer.kind >= Answer::Kind::fault)
    return Verdict::violation(Rule::survives, "", "after a failed call, " + trouble);
  if (call.writes()) writes_.all.back().has_failed = true;
  return {};
}

// No sync makes up for a write that has failed.
void Oracle::hold_answered(Promise::KeptBy barrier, size_t first) {
  for (size_t index = first; index < writes_.all.size(); ++index) {
    Write& write = writes_.all[index];
    if (!write.is_held(Threat::none) || write.has_failed) continue;
    if (promise_->kill == barrier) write.hold_against(Threat::kill, Write::Hold::promised);
    if (promise_->power == barrier) write.hold_against(Threat::power, Write::Hold::promised);
  }
}

Verdict Oracle::take_recovery(const Rows& rows) {
  const Threat threat = std::max(std::exchange(crashes_, Threat::none), Threat::kill);
  has_opened_ = true;
  latest_ = {};
  const std::optional<std::vector<bool>> survivors = writes_.survivors(rows, threat);
  if (!survivors) return writes_.describe_breach(rows, threat);

  // Rows do not show an id. It counts as there only where the promise leaves no doubt.
  std::vector<bool> is_there = *survivors;
  bool is_in_doubt = !writes_.are_ordered;
  for (size_t index = 0; index < is_there.size(); ++index) {
    const Write& write = writes_.all[index];
    if (!write.versions->empty() || write.is_dropped || write.is_held(threat)) continue;
    is_in_doubt = is_in_doubt || writes_.can_end_before(index, rows, threat);
    is_there[index] = !is_in_doubt && write.id;
  }
  for (size_t index = 0; index < is_there.size(); ++index) {
    Write& write = writes_.all[index];
    if (write.is_dropped && !forbids_window_)
      write.id.reset();  // its window was an earlier crash's
    if (!is_there[index] && !write.is_dropped && !write.versions->empty()) {
      latest_.verdict.commit_lost |= write.is_held(Threat::none);
      if (latest_.first_lost_step == 0) latest_.first_lost_step = write.step;
    }
    write.is_dropped = !is_there[index];
    write.hold_against(Threat::none, Write::Hold::shown);
    write.hold_against(Threat::kill, Write::Hold::shown);
    if (threat == Threat::power && promise_->power != Promise::KeptBy::never)
      write.hold_against(Threat::power, Write::Hold::shown);
  }
  return {};
}

Verdict Oracle::take_id(uint64_t id) {
  std::set<uint64_t> reused;
  const Write* source = nullptr;
  for (const Write& write : writes_.all) {
    if (write.id < id) continue;
    reused.insert(*write.id);
    if (source == nullptr || source->is_dropped) source = &write;
  }
  Verdict verdict;
  if (source != nullptr) {
    Reason reason = Reason::step(source->step);
    reason.text += fmt::format(" was given {}, and the promise {} that", *source->id,
                               source->is_dropped ? "does not cover" : "covers");
    verdict = Verdict::violation(
        Rule::no_reuse, "", fmt::format("`next` gives {}, which is not above every earlier id", id),
        reason);
    verdict.width = reused.size();
    verdict.standing = "not yet durable";
  }
  writes_.all.back().id = id;
  if (source == nullptr || !source->is_dropped || forbids_window_) return verdict;
  verdict.kind = Verdict::Kind::window;
  verdict.commit_lost = latest_.verdict.commit_lost;
  latest_.verdict = std::move(verdict);
  return {};
}

Verdict Oracle::judge_get(const std::string& key, const std::optional<Value>& value) const {
  const Write* latest = writes_.latest_of(key);
  const std::optional<Value> due = latest == nullptr ? std::nullopt : latest->versions->at(key);
  if (value == due) return {};
  const auto describe = [](const std::optional<Value>& each) {
    return each ? each->describe() : "no value";
  };
  return Verdict::violation(
      Rule::consistent, "", fmt::format("`get` is wrong about {}", describe_key(key)),
      fmt::format("it gives {}, where the last scan and the writes since give {}", describe(value),
                  describe(due)));
}

std::vector<std::string> Oracle::keys_to_ask(size_t count, uint64_t draw) const {
  std::set<std::string> keys;
  Random random(draw);
  for (size_t i = 0; i < count && !writes_.all.empty(); ++i) {
    const Versions& versions = *(i == 0 ? writes_.all.back() : random.pick(writes_.all)).versions;
    if (!versions.empty()) keys.insert(random.pick(versions).first);
  }
  return {keys.begin(), keys.end()};
}

}  // namespace recount::torture::stores
