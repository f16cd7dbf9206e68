#include "torture/search/tally.h"

#include <algorithm>

#include "base/error.h"

namespace recount::torture {
namespace {

void raise(uint64_t& record, uint64_t value) { record = std::max(record, value); }

void add_to_sorted(std::vector<std::string>& names, const std::string& name) {
  const auto place = std::lower_bound(names.begin(), names.end(), name);
  if (place == names.end() || *place != name) names.insert(place, name);
}

auto find_like(std::vector<Finding>& findings, const std::string& fingerprint) {
  return std::find_if(findings.begin(), findings.end(),
                      [&](const Finding& each) { return each.fingerprint == fingerprint; });
}

}  // namespace

void Coverage::add(const Recording& recording, uint64_t generation) {
  positions += recording.moments.size() + 1;
  raise(generations, generation);
  failed_calls += recording.failed_call ? 1 : 0;
  for (const std::string& what : recording.unobserved) add_to_sorted(unobserved, what);
  for (const Moment& moment : recording.moments) operations += moment.operation ? 1 : 0;
}

void Coverage::merge(const Coverage& part) {
  for (const auto sum :
       {&Coverage::operations, &Coverage::positions, &Coverage::positions_tried,
        &Coverage::kill_states, &Coverage::power_states, &Coverage::causes, &Coverage::causes_tried,
        &Coverage::failed_calls, &Coverage::recoveries_recorded, &Coverage::pruned_states,
        &Coverage::damaged_states, &Coverage::events})
    this->*sum += part.*sum;
  for (const auto record :
       {&Coverage::largest_id, &Coverage::largest_commit_rows, &Coverage::largest_commit_bytes,
        &Coverage::tables, &Coverage::tables_skipped, &Coverage::generations})
    raise(this->*record, part.*record);
  for (const auto& [kind, count] : part.statements) statements[kind] += count;
  for (const auto& [kind, count] : part.requests) requests[kind] += count;
  for (const std::string& what : part.unobserved) add_to_sorted(unobserved, what);
  for (const std::string& table : part.written_tables) add_to_sorted(written_tables, table);
  tables_written = written_tables.size();
}

void Counts::add(const Counts& other) {
  ok += other.ok;
  window += other.window;
  violation += other.violation;
  known += other.known;
}

void StatementCounts::add(const StatementCounts& other) {
  during.add(other.during);
  after.add(other.after);
}

Counts StatementCounts::all() const {
  Counts sum = during;
  sum.add(after);
  return sum;
}

Finding Finding::of(const Verdict& verdict, const Cause& cause) {
  return {.verdict = verdict.kind,
          .rule = verdict.rule,
          .message = verdict.message,
          .cause = cause.name.empty() ? std::nullopt : std::optional(cause.name),
          .fingerprint = cause.fingerprint,
          .title = cause.title.empty() ? verdict.message : cause.title};
}

void Finding::add(const Symptom& symptom) {
  constexpr size_t kMaxSymptoms = 20;
  const auto like = std::find_if(symptoms.begin(), symptoms.end(), [&](const Symptom& each) {
    return each.is_like(symptom) && symptom.is_like(each);
  });
  if (like != symptoms.end()) {
    like->count += symptom.count;
  } else if (symptoms.size() < kMaxSymptoms) {
    symptoms.push_back(symptom);
  }
}

void Finding::take_from(const Image& saved, const std::string& path) {
  rule = saved.verdict.rule;
  message = saved.verdict.message;
  title = of(saved.verdict, saved.cause_or_verdicts()).title;
  image = path;
  explanation = explain(saved, path, symptoms);
  confirmed.reset();
  if (saved.confirmation) confirmed.emplace(saved.confirmation->is_confirmed);
}

Finding* Tally::count(const Crash& crash, const Verdict& verdict, const Cause& cause) {
  ++crashes;
  verdicts.add(verdict.kind);
  points[crash.point].add(verdict.kind);
  const std::string event = crash.event();
  ++(crash.damage     ? coverage.damaged_states
     : !event.empty() ? coverage.events
     : crash.power    ? coverage.power_states
                      : coverage.kill_states);
  largest_gap = std::max(largest_gap, verdict.gap);
  returned_commits += verdict.commit_returned ? 1 : 0;
  lost_commits += verdict.commit_lost && !verdict.is_violation() ? 1 : 0;
  if (verdict.kind == Verdict::Kind::ok) return nullptr;
  if (verdict.kind == Verdict::Kind::window) {
    ++window_widths[verdict.width];
    ++window_ids[verdict.standing];
    ++window_crashes[crash.power                 ? "power"
                     : !event.empty()            ? event
                     : crash.point == kCleanStop ? "clean stop"
                                                 : "kill"];
  }
  auto finding = find_like(findings, cause.fingerprint);
  if (finding == findings.end()) {
    finding = findings.insert(finding, Finding::of(verdict, cause));
    finding->first_at = crashes;
  }
  ++finding->count;
  if (verdict.is_violation()) finding->add(Symptom::of(verdict));
  return &*finding;
}

void Tally::count_known(const Crash& crash, const Verdict& violation, const Cause& cause) {
  Finding& finding = *count(crash, violation, cause);
  finding.known = true;
  finding.explanation =
      fmt::format("KNOWN {}: {}\n", finding.fingerprint, printable(abridged(finding.title, 200)));
  ++verdicts.known;
  ++points[crash.point].known;
}

Finding* Tally::count_unconfirmed(const Verdict& failure) {
  if (!unconfirmed) unconfirmed = Finding::of(failure, Cause::of(failure, "unconfirmed"));
  return ++unconfirmed->count == 1 ? &*unconfirmed : nullptr;
}

void Tally::merge(const Tally& part) {
  for (Finding finding : part.findings) {
    const auto like = find_like(findings, finding.fingerprint);
    if (like == findings.end()) {
      findings.push_back(std::move(finding));
      continue;
    }
    // One run may have accepted what another has not.
    if (std::pair(finding.known, finding.first_at) < std::pair(like->known, like->first_at))
      std::swap(*like, finding);
    like->count += finding.count;
    for (const Symptom& symptom : finding.symptoms) like->add(symptom);
    if (finding.example && (!like->example || *finding.example < *like->example)) {
      finding.count = like->count;
      finding.first_at = like->first_at;
      finding.symptoms = like->symptoms;
      *like = std::move(finding);
    }
  }
  std::stable_sort(findings.begin(), findings.end(),
                   [](const Finding& a, const Finding& b) { return a.first_at < b.first_at; });
  if (unconfirmed && part.unconfirmed) unconfirmed->count += part.unconfirmed->count;
  if (!unconfirmed) unconfirmed = part.unconfirmed;
  crashes += part.crashes;
  verdicts.add(part.verdicts);
  coverage.merge(part.coverage);
  largest_gap = std::max(largest_gap, part.largest_gap);
  returned_commits += part.returned_commits;
  lost_commits += part.lost_commits;
  for (const auto& [point, counts] : part.points) points[point].add(counts);
  for (const auto& [fate, times] : part.damage) damage[fate] += times;
  for (const auto& [width, times] : part.window_widths) window_widths[width] += times;
  for (const auto& [standing, times] : part.window_ids) window_ids[standing] += times;
  for (const auto& [kind, times] : part.window_crashes) window_crashes[kind] += times;
}

}  // namespace recount::torture
