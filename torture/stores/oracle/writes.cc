#include "torture/stores/oracle/writes.h"

#include <algorithm>
#include <unordered_set>

namespace recount::torture::stores {
namespace {

bool shows(const Rows& rows, const Versions::value_type& version) {
  const auto row = rows.find(version.first);
  return row == rows.end() ? !version.second : version.second == row->second;
}

struct Fit {
  bool is_found = false;
  std::vector<bool> taken;
  const Write* split = nullptr;  // the latest that agrees with the rows in part
};

// The largest set among the first `end` writes.
Fit fit(const std::vector<Write>& writes, size_t end, const Rows& rows, Threat threat,
        bool allows_holes) {
  Fit result{.taken = std::vector<bool>(writes.size())};
  std::unordered_set<std::string_view> decided;
  size_t rows_explained = 0;
  for (size_t index = end; index-- > 0;) {
    const Write& write = writes[index];
    if (write.is_dropped) continue;
    bool agrees = false;
    bool differs = false;
    for (const auto& version : *write.versions) {
      if (!decided.contains(version.first)) (shows(rows, version) ? agrees : differs) = true;
    }
    if (agrees && differs && result.split == nullptr) result.split = &write;
    if (differs && (write.is_held(threat) || (!allows_holes && !write.has_failed))) return result;
    if (differs) continue;
    result.taken[index] = true;
    if (!agrees) continue;
    for (const auto& [key, value] : *write.versions)
      rows_explained += decided.insert(key).second && value ? 1 : 0;
  }
  result.is_found = rows_explained == rows.size();
  return result;
}

Verdict describe_loss(const std::string& key, const Write& lost, bool has_row, Threat threat) {
  const bool was_deleted = !lost.versions->at(key);
  const bool was_promised = lost.hold(threat) == Write::Hold::promised;
  return Verdict::violation(
      threat == Threat::none ? Rule::consistent
      : was_promised         ? Rule::durable
                             : Rule::stable,
      "",
      fmt::format("{} {}", describe_key(key),
                  was_deleted ? "is back, though it was deleted"
                  : has_row   ? "has an older value"
                              : "is lost"),
      Reason::of("{} {} it, and {}", Reason::step(lost.step), was_deleted ? "deleted" : "wrote",
                 threat == Threat::none ? "no crash has come since"
                 : was_promised         ? "the promise covers that"
                                        : "an earlier recovery has shown that"));
}

// By itself, a key may have the version of its latest held write, or that of any later one.
Verdict judge_key(const std::string& key, const std::vector<const Write*>& newest_first,
                  const Rows& rows, Threat threat) {
  const auto row = rows.find(key);
  const auto is_source = [&](const Write* write) {
    return shows(rows, *write->versions->find(key));
  };
  if (row != rows.end() && std::none_of(newest_first.begin(), newest_first.end(), is_source)) {
    return Verdict::violation(
        Rule::consistent, "",
        fmt::format("{} {}", describe_key(key),
                    newest_first.empty() ? "was never written"
                                         : "has a value that no whole request gave it"),
        "it has " + row->second.describe());
  }
  const Write* returned = nullptr;
  for (const Write* write : newest_first) {
    if (is_source(write) && !write->is_dropped) return {};
    if (is_source(write) && row != rows.end()) returned = write;
    if (!write->is_held(threat)) continue;
    if (returned == nullptr) return describe_loss(key, *write, row != rows.end(), threat);
    break;
  }
  if (returned == nullptr) return {};
  return Verdict::violation(Rule::stable, "",
                            fmt::format("a lost write of {} is back", describe_key(key)),
                            Reason::of("{} wrote it, and an earlier recovery did not show it",
                                       Reason::step(returned->step)));
}

// A value that nobody wrote says most, so it comes first.
Verdict judge_keys(const std::vector<Write>& writes, const Rows& rows, Threat threat) {
  std::map<std::string, std::vector<const Write*>> by_key;
  for (const auto& row : rows) by_key[row.first];
  for (size_t i = writes.size(); i-- > 0;) {
    for (const auto& version : *writes[i].versions) by_key[version.first].push_back(&writes[i]);
  }
  std::map<Rule, Verdict> first_of;
  for (const auto& [key, its_writes] : by_key) {
    const Verdict verdict = judge_key(key, its_writes, rows, threat);
    first_of.try_emplace(verdict.rule, verdict);
  }
  for (const Rule rule : {Rule::consistent, Rule::durable, Rule::stable}) {
    if (first_of.contains(rule)) return first_of[rule];
  }
  return {};
}

Verdict describe_hole(const std::vector<Write>& writes, const std::vector<bool>& taken,
                      const Rows& rows) {
  size_t lost = 0;
  while (taken[lost] || writes[lost].is_dropped || writes[lost].has_failed) ++lost;
  Reason kept = "a later write";
  for (size_t later = writes.size(); --later > lost;) {
    const Versions& versions = *writes[later].versions;
    const auto is_seen = [&](const auto& version) {
      return version.second && shows(rows, version);
    };
    if (taken[later] && std::any_of(versions.begin(), versions.end(), is_seen))
      kept = Reason::step(writes[later].step);
  }
  return Verdict::violation(
      Rule::ordered, "", "a write is lost, though a later one has survived",
      Reason::of("{} is lost, and {} is kept", Reason::step(writes[lost].step), kept));
}

}  // namespace

void Write::hold_against(Threat threat, Hold why) {
  Hold& held = holds[static_cast<size_t>(threat)];
  held = std::max(held, why);
}

std::optional<std::vector<bool>> Writes::survivors(const Rows& rows, Threat threat) const {
  const size_t least = are_ordered ? end_of_held(threat) : all.size();
  for (size_t end = all.size() + 1; end-- > least;) {
    Fit found = fit(all, end, rows, threat, !are_ordered);
    if (found.is_found) return std::move(found.taken);
  }
  return std::nullopt;
}

Verdict Writes::describe_breach(const Rows& rows, Threat threat) const {
  if (Verdict verdict = judge_keys(all, rows, threat); verdict.is_violation()) return verdict;
  const Fit with_holes = fit(all, all.size(), rows, threat, true);
  if (with_holes.is_found) return describe_hole(all, with_holes.taken, rows);
  require(with_holes.split != nullptr, "only a batch ties one key to another");
  return Verdict::violation(Rule::atomic, "", "only a part of a batch is there",
                            Reason::of("it is that of {}", Reason::step(with_holes.split->step)));
}

bool Writes::can_end_before(size_t index, const Rows& rows, Threat threat) const {
  const size_t least = end_of_held(threat);
  for (size_t end = index + 1; end-- > least;) {
    if (fit(all, end, rows, threat, false).is_found) return true;
  }
  return false;
}

size_t Writes::end_of_held(Threat threat) const {
  size_t end = all.size();
  while (end > 0 && !all[end - 1].is_held(threat)) --end;
  return end;
}

const Write* Writes::latest_of(std::string_view key) const {
  const auto found = std::find_if(all.rbegin(), all.rend(), [&](const Write& write) {
    return !write.is_dropped && write.versions->contains(key);
  });
  return found == all.rend() ? nullptr : &*found;
}

std::string describe_key(std::string_view key) {
  constexpr size_t kDigitsAtEachEnd = 12;
  if (key.empty()) return "the empty key";
  if (key.size() <= 2 * kDigitsAtEachEnd) return fmt::format("key `{}`", key);
  return fmt::format("key `{}…{}`", key.substr(0, kDigitsAtEachEnd),
                     key.substr(key.size() - kDigitsAtEachEnd));
}

}  // namespace recount::torture::stores
