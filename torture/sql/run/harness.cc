#include "torture/sql/run/harness.h"

#include <algorithm>
#include <csignal>

#include "torture/harness/damage.h"
#include "torture/sql/run/sql_generation.h"
#include "torture/sql/targets/server.h"

namespace recount::torture {
namespace {

// So that one plan always does the same.
Settings made_repeatable(Settings settings) {
  constexpr int64_t kNewYear2026 = 1'767'225'600;
  // One thread cannot wait for itself. Several wait briefly, since a workload leaves locks held.
  constexpr uint64_t kLockWaitMs = 10;
  settings.engine.lock_wait_ms = settings.threads > 1 ? kLockWaitMs : 0;
  settings.engine.fixed_time = kNewYear2026;
  return settings;
}

// Where a witness watches, an inconsistency is what the server's own check has reported.
bool has_error(const Observation& seen) {
  return !seen.failure.empty() ||
         std::any_of(seen.tables.begin(), seen.tables.end(), [&](const auto& table) {
           return table.second.failure || (seen.is_witnessed && table.second.inconsistency);
         });
}

}  // namespace

Harness::Harness(Settings settings, const MakeTarget& make)
    : settings_(made_repeatable(std::move(settings))),
      target_(make(settings_)),
      traits_(target_->traits()),
      promise_(target_->promise()),
      runner_(*target_, settings_, scratch_),
      worker_(*target_, settings_, scratch_.path("check")) {
  promise_.forbids_window = settings_.expects_no_reuse;
  promise_.follows_names = settings_.follows_names;
}

Timeline Harness::first_timeline(bool models_disk) {
  Tree files = runner_.first_files();
  Observation baseline = files.empty() ? Observation() : recover({.files = files})->observation;
  if (!baseline.failure.empty())
    fail(Error::Kind::unjudged, "before any crash, {}", baseline.failure);
  SqlPast past(promise_);
  past.start_from(std::move(baseline));
  return {std::move(past), std::move(files),
          models_disk ? std::optional(settings_.file_system) : std::nullopt};
}

std::shared_ptr<const SqlRecording> Harness::record(const Timeline& timeline, const Plan& plan,
                                                    const RunOptions& options) {
  SqlRecording recording = runner_.run(timeline, plan, options);
  // A timeout ends in that signal too.
  if (recording.crash.point == kDied && recording.exit.signal == SIGKILL) {
    const std::string first_accident = recording.crash.accident;
    recording = runner_.run(timeline, plan, options);
    if (recording.ending != Ending::accident) unconfirmed_ = first_accident;
  }
  return std::make_shared<const SqlRecording>(std::move(recording));
}

std::optional<Verdict> Harness::take_unconfirmed() {
  std::optional<std::string> failure = std::exchange(unconfirmed_, {});
  if (!failure) failure = worker_.take_unconfirmed();
  return failure ? std::optional(Verdict::violation(Rule::recovers, "", *failure)) : std::nullopt;
}

std::vector<faults::FailableCall> Harness::reads_of(const CrashState& state) {
  return worker_.record(state.files, {.lists_calls = true, .lists_reads = true}).second.calls;
}

// Damage can harm a process for good, so each such state has one of its own.
Judgement Harness::judge_damaged(const Past& past, const CrashState& state) {
  const Damage& damage = *state.crash.damage;
  const bool is_claimed = target_->claims_to_notice(damage);
  const std::optional<faults::Injection> bad_reads = failing_reads_of(state.crash);
  worker_.retire();
  const auto recovery = std::make_shared<const Recovery>(
      bad_reads    ? worker_.record(state.files, {.injection = bad_reads}).first
      : is_claimed ? worker_.recover(state.files, as<SqlPast>(past).log_sizes)
                   : worker_.glance_at(state.files));
  worker_.retire();
  Judgement usual = judge_recovery(past, state.crash, recovery);
  if (recovery->has_died || has_faulted(recovery->log)) {
    usual.trouble = Judgement::Trouble::signal;
  } else if (has_error(recovery->observation)) {
    usual.trouble = Judgement::Trouble::error;
  }
  return held_to_detects(std::move(usual), damage, is_claimed);
}

// Each table still gets no shortcut in a sample of the states.
Shortcuts Harness::shortcuts_for(const SqlPast& past, const CrashState& state) const {
  constexpr uint64_t kOneIn = 32;
  constexpr size_t kManyTables = 16;
  Shortcuts shortcuts;
  if (!settings_.keeps_definitions || !state.crash.event().empty()) return shortcuts;
  const auto& tables = past.baseline().tables;
  for (const auto& [label, table] : tables) {
    if (suspects_.contains(label) || checksum(label, state.hash()) % kOneIn == 0) continue;
    if (settings_.digested.contains(label)) shortcuts.unscanned.push_back(label);
    const bool is_sound = table.definition && !table.failure && !table.inconsistency;
    if (tables.size() > kManyTables && is_sound && !past.has_touched(label))
      shortcuts.unwritten[label] = table;
  }
  return shortcuts;
}

Outcome Harness::judge(const Past& past, CrashState state) {
  if (state.crash.damage) return {state, judge_damaged(past, state)};
  Judgement judgement = judge_recovery(
      past, state.crash,
      recover(state, as<SqlPast>(past).log_sizes, shortcuts_for(as<SqlPast>(past), state)));
  if (judgement.verdict.is_violation()) suspects_.insert(judgement.verdict.table);
  return {std::move(state), std::move(judgement)};
}

void Harness::go_on(Timeline& timeline, const Outcome& outcome) {
  if (outcome.crash.event().empty() || outcome.verdict.is_violation()) return timeline.end(outcome);
  Tree files = runner_.settle(outcome.files, past_of(timeline).log_sizes);
  const Outcome settled =
      judge(timeline.past(), {.crash = outcome.crash, .files = std::move(files)});
  if (const std::string& failure = observation_of(settled).failure; !failure.empty())
    fail(Error::Kind::unjudged, "at the second start after the {}, {}", outcome.crash.event(),
         failure);
  timeline.end(settled);
}

RecoveryPtr Harness::recover(const CrashState& state, const std::optional<LogSizes>& log_sizes,
                             Shortcuts shortcuts) {
  constexpr size_t kMaxRecent = 256;
  if (const auto found = recent_.find(state.hash()); found != recent_.end()) return found->second;
  const auto known = older_.extract(state.hash());
  const RecoveryPtr recovery = known ? known.mapped()
                                     : std::make_shared<const Recovery>(worker_.recover(
                                           state.files, log_sizes, std::move(shortcuts)));
  if (recent_.size() == kMaxRecent) older_ = std::exchange(recent_, {});
  return recent_[state.hash()] = recovery;
}

std::unique_ptr<OneCore> Harness::stay_on_one_core() {
  if (settings_.threads > 1 || traits_.recovery_cost != RecoveryCost::library_call) return nullptr;
  auto stay = std::make_unique<OneCore>();
  worker_.follow_to_cores();
  return stay;
}

}  // namespace recount::torture
