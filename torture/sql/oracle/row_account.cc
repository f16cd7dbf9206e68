#include "torture/sql/oracle/row_account.h"

#include <algorithm>

#include "base/error.h"
#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

bool touches(const std::vector<Change>& changes, const std::string& table, const Row& row) {
  return std::any_of(changes.begin(), changes.end(), [&](const Change& change) {
    return change.table == table &&
           (std::count(change.added.begin(), change.added.end(), row) > 0 ||
            std::count(change.removed.begin(), change.removed.end(), row) > 0);
  });
}

}  // namespace

void RowAccount::wrote(const std::vector<Change>& changes, uint64_t step) {
  for (const Change& change : changes) {
    for (const Row& row : change.added) written_[{change.table, row}] = step;
  }
}

void RowAccount::committed(uint32_t lane, const std::vector<Change>& changes, uint64_t step,
                           EventIndex now) {
  Difference net;
  add(net, changes, 1);
  for (const auto& [key, count] : net) {
    Rows& rows = tables_[key.first];
    for (int i = 0; i < count; ++i) rows.emplace(key.second, step);
    for (int i = 0; i > count && rows.contains(key.second); --i) rows.erase(rows.find(key.second));
    if (count < 0) removed_[key] = step;
  }
  if (!net.empty()) commits_[lane].push_back({changes, {now, step}});
}

const RowAccount::Rows& RowAccount::rows_of(const std::string& table) const {
  static const Rows none;
  const auto found = tables_.find(table);
  return found == tables_.end() ? none : found->second;
}

void RowAccount::replace(const std::string& table, Rows rows, uint64_t step) {
  for (const auto& entry : tables_[table]) removed_[{table, entry.first}] = step;
  tables_[table] = std::move(rows);
}

void RowAccount::settle(EventIndex began, uint64_t step) {
  for (auto& lane : commits_) {
    std::erase_if(lane.second, [&](const Commit& commit) {
      return commit.subject.acknowledged < began || commit.subject.own_step == step;
    });
  }
}

void RowAccount::recovered(const Observation& observation) {
  *this = {};
  has_recovered_ = true;
  for (const auto& [name, table] : observation.tables) {
    for (const Row& row : table.rows) tables_[name].emplace(row, 0);
  }
}

void RowAccount::add(Difference& difference, const std::vector<Change>& changes, int sign) {
  const auto count = [&](const std::string& table, const Row& row, int by) {
    const auto entry = difference.try_emplace({table, row}).first;
    if ((entry->second += by) == 0) difference.erase(entry);
  };
  for (const Change& change : changes) {
    for (const Row& row : change.added) count(change.table, row, sign);
    for (const Row& row : change.removed) count(change.table, row, -sign);
  }
}

Verdict RowAccount::judge(const Promise& promise, const Barriers& barriers, Strength crash,
                          const std::vector<Unfinished>& unfinished,
                          const Observation& observation) const {
  std::map<uint32_t, Difference> lanes;
  for (const auto& [name, table] : observation.tables) {
    const Rows& rows = rows_of(name);
    auto expected = rows.begin();
    auto seen = table.rows.begin();
    while (expected != rows.end() || seen != table.rows.end()) {
      if (seen == table.rows.end() || (expected != rows.end() && expected->first < *seen)) {
        --lanes[expected->first.lane][{name, expected->first}];
        ++expected;
      } else if (expected == rows.end() || *seen < expected->first) {
        ++lanes[seen->lane][{name, *seen}];
        ++seen;
      } else {
        ++expected;
        ++seen;
      }
    }
  }
  static const std::vector<Commit> none;
  bool commit_lost = false;
  for (const auto& entry : lanes) {
    const auto commits = commits_.find(entry.first);
    const auto own =
        std::find_if(unfinished.begin(), unfinished.end(),
                     [&](const Unfinished& each) { return each.call->lane == entry.first; });
    const Lane lane{promise, barriers, crash, commits == commits_.end() ? none : commits->second,
                    own == unfinished.end() ? nullptr : &*own};
    Verdict verdict = judge_lane(lane, entry.second);
    if (verdict.is_violation()) return verdict;
    commit_lost |= verdict.commit_lost;
  }
  return {.commit_lost = commit_lost};
}

bool RowAccount::is_whole_effect(const Lane& lane, Difference difference) {
  if (lane.unfinished == nullptr) return false;
  if (lane.unfinished->changes != nullptr) {
    add(difference, *lane.unfinished->changes, -1);
    return difference.empty();
  }
  const Call& call = *lane.unfinished->call;
  Change change;
  for (const auto& [key, count] : difference) {
    if (key.first != call.tables.front()) return false;
    std::vector<Row>& rows = count > 0 ? change.added : change.removed;
    rows.insert(rows.end(), std::abs(count), key.second);
  }
  const uint64_t added = change.added.size();
  const uint64_t removed = change.removed.size();
  const Footprint& print = call.footprint;
  if (added > print.max_added || removed > print.max_removed || mismatch(call, change))
    return false;
  if (call.kind == Call::Kind::update) return added == removed;
  return !lane.promise.transactional || (added >= print.min_added && removed >= print.min_removed);
}

Verdict RowAccount::judge_lane(const Lane& lane, const Difference& difference) const {
  if (is_whole_effect(lane, difference)) return {};
  Difference rest = difference;
  Verdict lost{.commit_lost = true};
  for (auto commit = lane.commits.rbegin(); commit != lane.commits.rend(); ++commit) {
    add(rest, commit->changes, 1);
    if (const Barriers::Barrier* barrier = lane.barriers.covering(commit->subject, lane.crash)) {
      const std::string& table = commit->changes.front().table;
      lost = Verdict::violation(Rule::durable, table,
                                fmt::format("a commit to table `{}` is lost", table),
                                Reason::of("it was acknowledged at {}, and covered by {}",
                                           Reason::step(commit->subject.own_step), barrier->name));
    }
    if (rest.empty()) return lost;
  }
  return explain(lane, difference);
}

// No commit fits. Blames a row that no commit in doubt has touched, if there is one.
Verdict RowAccount::explain(const Lane& lane, const Difference& difference) const {
  const auto in_doubt = [&](const Key& key, bool is_extra) {
    for (const Commit& commit : lane.commits) {
      if (lane.barriers.covering(commit.subject, lane.crash) == nullptr &&
          touches(commit.changes, key.first, key.second)) {
        return true;
      }
    }
    if (lane.unfinished == nullptr) return false;
    if (lane.unfinished->changes != nullptr)
      return touches(*lane.unfinished->changes, key.first, key.second);
    const Call& call = *lane.unfinished->call;
    return call.tables.front() == key.first &&
           (is_extra ? call.footprint.max_added > 0 && !written_.contains(key)
                     : call.footprint.max_removed > 0);
  };
  for (const auto& [key, count] : difference) {
    if (!in_doubt(key, count > 0)) return explain_row(key, count > 0);
  }
  const auto& [key, count] = *difference.begin();
  return Verdict::violation(
      Rule::atomic, key.first, fmt::format("table `{}` holds part of a transaction", key.first),
      fmt::format(
          "row ({}) is {}{}, and no series of whole commits leaves the rows that were found",
          key.second.text, count > 0 ? "there" : "missing",
          count > 0 && has_recovered_ && !written_.contains(key)
              ? ", though the last recovery showed it absent and no answer has shown it since"
              : ""));
}

Verdict RowAccount::explain_row(const Key& key, bool is_extra) const {
  const auto verdict = [&](Rule rule, std::string_view what, Reason reason) {
    return Verdict::violation(
        rule, key.first, fmt::format("row ({}) of table `{}` {}", key.second.text, key.first, what),
        std::move(reason));
  };
  if (!is_extra) {
    const uint64_t step = rows_of(key.first).find(key.second)->second;
    if (step == 0)
      return verdict(Rule::stable, "is gone",
                     "an earlier recovery showed it, and nothing has removed it");
    return verdict(
        Rule::durable, "is lost",
        Reason::of("it was committed at {}, and a barrier covers that", Reason::step(step)));
  }
  if (const auto removed = removed_.find(key); removed != removed_.end()) {
    return verdict(
        Rule::durable, "is back",
        Reason::of("{} removed it, and a barrier covers that", Reason::step(removed->second)));
  }
  if (const auto written = written_.find(key); written != written_.end()) {
    return verdict(
        Rule::atomic, "is there",
        Reason::of("{} wrote it, and it was never committed", Reason::step(written->second)));
  }
  if (!has_recovered_) return verdict(Rule::atomic, "is there", "no statement wrote it");
  return verdict(Rule::stable, "has appeared",
                 "an earlier recovery showed it absent, and no statement has written it since");
}

}  // namespace recount::torture
