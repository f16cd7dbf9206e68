#include "torture/summary.h"

#include <algorithm>

#include "base/error.h"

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

void Summary::merge(const Summary& later) {
  for (const Finding& finding : later.findings) {
    if (const auto known = find_like(findings, finding); known != findings.end()) {
      known->count += finding.count;
    } else {
      findings.emplace_back(finding).first_at += crashes;
    }
  }
  crashes += later.crashes;
  verdicts.add(later.verdicts);
  largest_gap = std::max(largest_gap, later.largest_gap);
  returned_commits += later.returned_commits;
  for (const auto& [point, counts] : later.points) points[point].add(counts);
  for (const auto& [width, times] : later.window_widths) window_widths[width] += times;
  for (const auto& [standing, times] : later.window_ids) window_ids[standing] += times;
}

bool Summary::is_new(const Verdict& verdict) const {
  return verdict.kind != Verdict::Kind::ok &&
         find_like(findings, Finding::of(verdict)) == findings.end();
}

void StateCounter::add(uint64_t hash) {
  constexpr size_t kMaxSlots = size_t{1} << 22;
  if (2 * count_ >= slots_.size() && slots_.size() < kMaxSlots) {
    for (const uint64_t kept : std::exchange(slots_, std::vector<uint64_t>(2 * slots_.size()))) {
      if (kept != 0) insert(kept);
    }
  }
  if (insert(hash == 0 ? 1 : hash)) ++count_;
}

// Returns whether it is new.
bool StateCounter::insert(uint64_t hash) {
  size_t slot = hash % slots_.size();
  for (; slots_[slot] != 0; slot = (slot + 1) % slots_.size()) {
    if (slots_[slot] == hash) return false;
  }
  if (2 * count_ <= slots_.size()) slots_[slot] = hash;
  return true;
}

}  // namespace recount::torture
