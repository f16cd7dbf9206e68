#include "torture/stores/run/store_harness.h"

#include <algorithm>

#include "base/os/shortage.h"
#include "base/random.h"
#include "torture/harness/damage.h"
#include "torture/stores/run/store_recorder.h"

namespace recount::torture::stores {
namespace {

constexpr size_t kKeysAskedQuickly = 2;
constexpr size_t kKeysAskedThoroughly = 200;
constexpr uint64_t kMaxRowsRemembered = 50'000;

bool is_wrong_answer(const Verdict& verdict) {
  return verdict.is_violation() && verdict.rule != Rule::recovers && verdict.rule != Rule::survives;
}

void add_step(Plan& plan, const Request& request) {
  plan.steps.push_back({.text = request.text()});
}

Request simplest_put(const Promise& promise) {
  return Request::to_write({"6b", with_size("76", std::min<uint64_t>(promise.max_value_bytes, 1))});
}

}  // namespace

Harness::Process::Process(const Settings& settings, const std::string& log_path)
    : conversation(settings, log_path),
      child([this](Channel& /*unused*/) { conversation.become_driver(); }),
      ended(watch_process(child.pid())) {
  conversation.watch(ended.get());
}

// After any trouble there is no telling what the process still holds.
Answer Harness::settle(Answer answer) {
  if (answer.is_ok()) return answer;
  is_process_spoilt_ = true;
  process_->conversation.describe_end(answer, process_->child.kill());
  answer.text = without_path(answer.text, copy_.root());
  return answer;
}

Promise Harness::greet() {
  process_.emplace(settings_, scratch_.path("recovery.log"));
  is_process_spoilt_ = false;
  return process_->conversation.promise_in(
      settle(process_->conversation.ask({Request::Kind::hello})));
}

Promise Harness::learn_promise() {
  Promise promise = greet();
  if (!promise.takes(Request::Kind::next)) return promise;
  copy_.write({});
  Conversation& conversation = process_->conversation;
  promise.keeps_keys = !conversation.open(0, copy_.root(), {.keeps_keys = false}).is_ok() ||
                       conversation.ask(simplest_put(promise)).kind != Answer::Kind::error;
  process_.reset();
  return promise;
}

Promise Harness::try_out() {
  Promise promise = learn_promise();
  Plan plan;
  if (promise.keeps_keys) {
    add_step(plan, simplest_put(promise));
    add_step(plan, Request::parse("get 6b"));
  } else {
    add_step(plan, {Request::Kind::next});
  }
  Timeline timeline = first_timeline(promise, 0);
  timeline.begin(record(timeline, plan));
  timeline.advance_to_end();
  if (timeline.kill().files.empty()) {
    fail(Error::Kind::unjudged,
         "the driver has written nothing in the directory that `open` named, so there is nothing "
         "to crash");
  }
  remove_tree(scratch_.path("data"));
  const Verdict verdict = judge(timeline.past(), timeline.kill(), Care::fresh).verdict;
  if (verdict.is_violation()) {
    process_->conversation.give_up(fmt::format(
        "the store fails with no crash: after `{}` and `close`, a copy of its directory is opened, "
        "and {}",
        plan.steps.front().text, verdict.message));
  }
  return promise;
}

Timeline Harness::first_timeline(const Promise& promise, uint64_t seed) const {
  return {StorePast(Oracle(promise, settings_.expects_no_reuse), seed), {}, settings_.file_system};
}

RecordingPtr Harness::record(const Timeline& timeline, const Plan& plan, bool lists_reads) {
  StoreRecording recording = record_generation(settings_, scratch_, timeline, plan, lists_reads);
  if (recording.ending == Ending::accident) {
    const Verdict first = recording.objection;
    recording = record_generation(settings_, scratch_, timeline, plan, lists_reads);
    if (recording.ending != Ending::accident) unconfirmed_ = first;
  }
  return std::make_shared<const StoreRecording>(std::move(recording));
}

History Harness::recover(const StorePast& past, const CrashState& state, Care care) {
  if (!process_ || is_process_spoilt_ || care == Care::fresh) greet();
  copy_.write(state.files);
  Conversation& conversation = process_->conversation;
  conversation.clear_log();
  const Promise& promise = past.oracle().promise();
  std::vector<Request> requests{{Request::Kind::open}};
  for (std::string& key : past.oracle().keys_to_ask(
           care == Care::quick ? kKeysAskedQuickly : kKeysAskedThoroughly, state.hash()))
    requests.push_back({Request::Kind::get, {{std::move(key)}}});
  if (promise.takes(Request::Kind::next)) requests.push_back({Request::Kind::next});
  requests.push_back({Request::Kind::close});

  History recovery;
  for (const Request& request : requests) {
    recovery.push_back(shared({.call = Call::of(request)}));
    recovery.push_back(
        shared({.answer = settle(request.kind == Request::Kind::open
                                     ? conversation.open(past.seed(), copy_.root(), promise)
                                     : conversation.ask(request))}));
    if (is_process_spoilt_) break;
  }
  if (is_process_spoilt_ && lacks_disk_space(copy_.root()))
    fail(Error::Kind::unjudged, "the scratch directory is full: {}", recovery.back()->answer->text);
  return recovery;
}

StoreRecording Harness::record_recovery(const StorePast& past, const CrashState& state) {
  Plan plan{.injection = failing_reads_of(state.crash)};
  for (std::string& key : past.oracle().keys_to_ask(kKeysAskedQuickly, state.hash()))
    add_step(plan, {Request::Kind::get, {{std::move(key)}}});
  if (past.oracle().promise().takes(Request::Kind::next)) add_step(plan, {Request::Kind::next});
  StorePast stopped = past;
  stopped.end({state});
  return record_generation(settings_, scratch_,
                           {std::move(stopped), state.files, settings_.file_system}, plan, true);
}

std::vector<faults::FailableCall> Harness::reads_of(const Past& past, const CrashState& state) {
  return record_recovery(as<StorePast>(past), state).calls;
}

// Damage can harm a process for good, so each such state has one of its own.
Judgement Harness::judge_damaged(const StorePast& past, const CrashState& state) {
  History recovery;
  if (failing_reads_of(state.crash)) {
    recovery = record_recovery(past, state).events;
    std::erase(recovery, nullptr);
  } else {
    recovery = recover(past, state, Care::fresh);
    is_process_spoilt_ = true;
  }
  Judgement usual{.verdict = past.oracle().judge(state.crash, recovery).verdict};
  for (const EventPtr& event : recovery) {
    if (!event->answer || event->answer->is_ok()) continue;
    const Answer::Kind kind = event->answer->kind;
    usual.has_hung = kind == Answer::Kind::hang;
    // An error does not make up for a wrong answer before it.
    if (is_wrong_answer(usual.verdict)) break;
    usual.verdict = Verdict::violation(Rule::recovers, "", event->answer->text);
    usual.trouble = kind == Answer::Kind::fault || event->answer->is_by_signal
                        ? Judgement::Trouble::signal
                        : Judgement::Trouble::error;
  }
  return held_to_detects(std::move(usual), *state.crash.damage,
                         past.oracle().promise().has_checksums);
}

Outcome Harness::judge(const Past& past, CrashState state, Care care) {
  const auto& own = as<StorePast>(past);
  if (own.oracle().failure().is_violation()) return {std::move(state), {own.oracle().failure()}};
  if (state.crash.damage) return {state, judge_damaged(own, state)};
  if (rows_remembered_ > kMaxRowsRemembered) {
    recoveries_.clear();
    rows_remembered_ = 0;
  }
  History& recovery = recoveries_[Random(state.hash(), own.seed()).next()];
  if (recovery.empty() || care != Care::quick) {
    recovery = recover(own, state, care);
    rows_remembered_ += recovery.size() + recovery[1]->answer->rows.size();
  }
  Oracle::Judged judged = own.oracle().judge(state.crash, recovery);
  Judgement judgement{.verdict = std::move(judged.verdict),
                      .recovered = judged.first_lost_step,
                      .has_hung = recovery.back()->answer->kind == Answer::Kind::hang};
  if (care == Care::fresh)
    judgement.said = without_path(process_->conversation.log(), copy_.root());
  return {std::move(state), std::move(judgement)};
}

void Harness::rule_out_plain_failure(const Timeline& timeline) {
  const StorePast& past = past_of(timeline);
  const Promise& promise = past.oracle().promise();
  Plan plan;
  for (const Plan& generation : timeline.scenario())
    plan.steps.insert(plan.steps.end(), generation.steps.begin(), generation.steps.end());
  if (promise.keeps_keys) add_step(plan, {Request::Kind::scan});
  for (std::string& key : past.oracle().keys_to_ask(kKeysAskedThoroughly, 0))
    add_step(plan, {Request::Kind::get, {{std::move(key)}}});
  if (promise.takes(Request::Kind::next)) add_step(plan, {Request::Kind::next});
  record(first_timeline(promise, past.seed()), plan);
}

std::unique_ptr<OneCore> Harness::start_afresh() {
  recoveries_.clear();
  rows_remembered_ = 0;
  auto core = std::make_unique<OneCore>();
  if (process_ && !is_process_spoilt_) share_cores_with(process_->child.pid());
  return core;
}

}  // namespace recount::torture::stores
