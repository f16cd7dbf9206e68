#include "torture/sql/oracle/oracle.h"

#include <algorithm>

#include "base/error.h"
#include "base/shapes.h"
#include "torture/sql/oracle/parsed_account.h"
#include "torture/sql/oracle/state_account.h"

namespace recount::torture {

Oracle::Oracle(const Promise& promise) : promise_(promise), account_(ParsedAccount(promise)) {}

void Oracle::note(const Event& event) {
  ++now_;
  if (event.call) {
    OpenCall open{*event.call, now_};
    account_->begin(open, open_calls_);
    open_calls_.insert_or_assign(event.call->step, std::move(open));
  }
  if (event.crash) note_crash(*event.crash);
  if (event.recovered) note_recovery(*event.recovered);
  if (!event.answer || event.answer->storage_failed) return;
  const auto open = open_calls_.extract(event.answer->step);
  if (!open)
    fail(Error::Kind::damage, "the history answers step {}, which never began", event.answer->step);
  broken_ = worse(broken_, account_->finish(open.mapped(), *event.answer, now_));
  if (promise_.follows_names) names_.note(open.mapped().call, *event.answer);
}

void Oracle::note_crash(const Crash& crash) {
  if (crash.power) worst_crash_ = Strength::power;
  account_->crashed(crash, now_);
  if (crash.accident.empty()) return;
  const Call* call = under_way();
  broken_ = worse(
      broken_, Verdict::violation(
                   Rule::recovers, "", crash.accident,
                   call == nullptr || call->kind == Call::Kind::other || call->starts_or_stops()
                       ? ""
                       : Reason::of("{} was under way: {}", Reason::step(call->step), call->sql)));
}

void Oracle::note_recovery(const Observation& observation) {
  if (observation.is_witnessed && !std::exchange(is_witnessed_, true))
    account_ = StateAccount(promise_);
  account_->recovered(observation, open_calls_, worst_crash_);
  if (promise_.follows_names) names_.recovered(observation);
  open_calls_.clear();
  worst_crash_ = Strength::kill;
  broken_ = {};
}

Verdict Oracle::judge(const Crash& crash, const Observation& observation) const {
  // Most verdicts are on power losses, which add nothing to the history and so need no copy.
  std::optional<Oracle> crashed;
  if (!crash.power) crashed.emplace(*this).note({.crash = crash});
  const Oracle& now = crashed ? *crashed : *this;
  const Strength strength = crash.power ? Strength::power : worst_crash_;
  Verdict verdict = now.broken_.is_violation() ? now.broken_
                    : !observation.failure.empty()
                        ? Verdict::violation(Rule::recovers, "", observation.failure)
                        : now.account_->judge(observation, open_calls_, strength);
  const std::string event = crash.event();
  if (event.empty() || verdict.rule != Rule::no_reuse)
    account_->name_cause(verdict, observation, under_way());
  event.empty() ? name_setting(verdict, strength) : name_event(verdict, event);
  const auto lapse = verdict.is_violation() ? std::nullopt : names_.lapse_in(observation);
  if (!lapse) return verdict;
  Verdict window = lapse->verdict;
  if (promise_.forbids_window) window.kind = Verdict::Kind::violation;
  window.commit_lost = verdict.commit_lost;
  return window;
}

void Oracle::name_event(Verdict& verdict, const std::string& event) const {
  if (verdict.is_ok()) return;
  const std::string when = "after the " + event;
  const bool is_of_rows =
      verdict.rule == Rule::durable || verdict.rule == Rule::atomic || verdict.rule == Rule::stable;
  if (verdict.rule == Rule::recovers && verdict.cause.empty())
    verdict.cause = shape_of(verdict.message);
  verdict.message = fmt::format("{}, {}", when, verdict.message);
  verdict.cause = verdict.cause.empty() ? when : fmt::format("{}, {}", when, verdict.cause);
  if (event != "failover" || !is_of_rows) return;
  verdict.rule = Rule::replicates;
  if (promise_.advice_on_replicas.empty()) return;
  verdict.message += "; " + promise_.advice_on_replicas;
  verdict.cause = promise_.advice_on_replicas;
}

void Oracle::name_setting(Verdict& verdict, Strength crash) const {
  const std::string& setting = account_->weakened_by();
  const bool is_advised = crash == Strength::power || promise_.advises_on_kills;
  if (verdict.is_violation() && is_advised && !promise_.advice.empty()) {
    verdict.message += "; " + promise_.advice;
    verdict.cause = promise_.advice;  // it is the same whatever the table
  } else if (verdict.commit_lost && verdict.is_of_committed() && !setting.empty()) {
    verdict.message += fmt::format("; {} lets this crash lose a commit", setting);
  }
}

}  // namespace recount::torture
