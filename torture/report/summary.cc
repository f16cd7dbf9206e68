#include "torture/report/summary.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

template <class Findings>
auto find_like(Findings& findings, const Finding& like) {
  return std::find_if(findings.begin(), findings.end(), [&](const Finding& each) {
    return each.verdict == like.verdict && each.rule == like.rule && each.cause == like.cause;
  });
}

}  // namespace

void Counts::add(const Counts& other) {
  ok += other.ok;
  window += other.window;
  violation += other.violation;
}

Counts StatementCounts::all() const {
  Counts sum = during;
  sum.add(after);
  return sum;
}

std::string Replayed::describe() const {
  return printable(
      changed ? fmt::format("The verdict has changed: it was {}, and is now {}.", saved, today)
              : fmt::format("The verdict is the same as the saved one: {}.", today));
}

std::string Finding::key() const {
  return fmt::format("{} {} {}", static_cast<int>(verdict), rule, cause.value_or(""));
}

Finding* Summary::count(const std::string& point, const Verdict& verdict,
                        std::optional<std::string> cause) {
  ++crashes;
  verdicts.add(verdict.kind);
  points[point].add(verdict.kind);
  largest_gap = std::max(largest_gap, verdict.gap);
  returned_commits += verdict.commit_returned ? 1 : 0;
  if (verdict.kind == Verdict::Kind::ok) return nullptr;
  if (verdict.kind == Verdict::Kind::window) {
    ++window_widths[verdict.width];
    ++window_ids[verdict.standing];
  }
  Finding finding{.verdict = verdict.kind,
                  .rule = verdict.rule,
                  .count = 1,
                  .first_at = crashes,
                  .cause = std::move(cause)};
  if (const auto known = find_like(findings, finding); known != findings.end()) {
    ++known->count;
    return nullptr;
  }
  finding.message = verdict.message;
  return &findings.emplace_back(std::move(finding));
}

void Summary::count_image(const std::string& point, const Verdict& verdict, const std::string& path,
                          std::string explanation) {
  Finding* finding = count(point, verdict, path);
  if (finding == nullptr) return;
  finding->cause.reset();
  finding->image = path;
  finding->explanation = std::move(explanation);
}

void Summary::merge(const Summary& part) {
  for (Finding finding : part.findings) {
    const auto known = find_like(findings, finding);
    if (known == findings.end()) {
      findings.push_back(std::move(finding));
      continue;
    }
    known->count = finding.count += known->count;
    if (finding.first_at < known->first_at) *known = std::move(finding);
  }
  std::stable_sort(findings.begin(), findings.end(),
                   [](const Finding& a, const Finding& b) { return a.first_at < b.first_at; });
  crashes += part.crashes;
  verdicts.add(part.verdicts);
  largest_gap = std::max(largest_gap, part.largest_gap);
  returned_commits += part.returned_commits;
  for (const auto& [point, counts] : part.points) points[point].add(counts);
  for (const auto& [width, times] : part.window_widths) window_widths[width] += times;
  for (const auto& [standing, times] : part.window_ids) window_ids[standing] += times;
}

void Summary::count_states(StateCounter& counter) {
  const StateCounter::Count count = counter.count();
  states = std::min(count.states, count.is_estimate ? crashes : UINT64_MAX);
  states_estimated = count.is_estimate;
}

std::string Summary::describe_extent() const {
  return fmt::format("{}{}, {}{} ({}), {:.1f} s", interrupted ? "Interrupted after " : "",
                     counted(crashes, "crash"), states_estimated ? "about " : "",
                     counted(states, "distinct state"),
                     exhaustive ? "all that there are" : "a sample", seconds);
}

std::string Summary::describe_window_ids() const {
  std::vector<std::string> reused;
  for (const auto& [standing, times] : window_ids)
    reused.push_back(fmt::format("{} ({})", printable(standing), counted(times, "crash")));
  return reused.empty() ? "" : fmt::format("Ids that would come again: {}.", join(reused, ", "));
}

bool Summary::is_new(const Verdict& verdict) const {
  return verdict.kind != Verdict::Kind::ok &&
         find_like(findings, Finding::of(verdict)) == findings.end();
}

}  // namespace recount::torture
