// Holds what a recovery shows against the versions of a StateAccount.

#include <algorithm>

#include "base/error.h"
#include "base/shapes.h"
#include "base/text.h"
#include "torture/sql/oracle/state_account.h"

namespace recount::torture {
namespace {

std::vector<Row> in_lane(std::vector<Row> rows, std::optional<uint32_t> lane) {
  if (lane) std::erase_if(rows, [&](const Row& row) { return row.lane != *lane; });
  return rows;
}

bool has_own_log(Storage storage) {
  return storage == Storage::own_log || storage == Storage::unsynced ||
         storage == Storage::unpromised;
}

}  // namespace

size_t StateAccount::last_covered(Strength crash, std::optional<uint32_t> lane) const {
  for (size_t i = answered_ - 1; i > 0; --i) {
    const Version& version = versions_[i];
    const bool is_of_lane = !version.lane || version.lane == lane;
    if (is_of_lane && barriers_.covering(version.subject, crash) != nullptr) return i;
  }
  return 0;
}

StateAccount::Names StateAccount::given_up(const OpenCalls& under_way, Strength crash) const {
  Names names = damaged_;
  Names in_use = locked_;
  for (const auto& [step, open] : under_way)
    in_use.insert(open.call.tables.begin(), open.call.tables.end());
  for (size_t i = answered_; i < versions_.size(); ++i) {
    const Names& touched = versions_[i].touched;
    (versions_[i].atomicity == Atomicity::unsafe ? names : in_use)
        .insert(touched.begin(), touched.end());
  }
  const bool any_may_be_in_use =
      versions_.size() > answered_ && versions_.back().atomicity == Atomicity::in_steps;
  const size_t covered = last_covered(crash);
  for (size_t i = crash == Strength::power ? 0 : covered; i < versions_.size(); ++i) {
    for (const auto& [name, table] : versions_[i].tables) {
      // One that has been dropped since may come back, but not over another of its name.
      if (i < covered && versions_[covered].tables.contains(name)) continue;
      const Storage storage = table->storage();
      const bool is_at_risk =
          crash == Strength::power || any_may_be_in_use || in_use.contains(name);
      if (storage == Storage::unpromised || (storage == Storage::unsynced && is_at_risk) ||
          (storage == Storage::own_log && locked_.contains(name)))
        names.insert(name);
    }
  }
  // DDL that takes in one such table is not atomic for the others either.
  for (size_t i = answered_; i < versions_.size(); ++i) {
    const Names& touched = versions_[i].touched;
    const auto is_given_up = [&](const std::string& name) { return names.contains(name); };
    if (versions_[i].counters_before && std::any_of(touched.begin(), touched.end(), is_given_up))
      names.insert(touched.begin(), touched.end());
  }
  return names;
}

class StateAccount::Judgement {
 public:
  Judgement(const StateAccount& account, const Observation& observation, Names given_up,
            Strength crash)
      : account_(account),
        versions_(account.versions_),
        seen_(observation.tables),
        given_up_(std::move(given_up)),
        crash_(crash),
        covered_(account.last_covered(crash)) {}

  Verdict run() {
    Verdict verdict = judge_health();
    if (!verdict.is_violation()) {
      verdict = judge_tables();
      if (verdict.is_violation() && has_commit_returned()) return {.commit_returned = true};
    }
    if (!verdict.is_violation()) verdict = judge_counters();
    verdict.commit_lost = has_lost_commit_;
    return verdict;
  }

 private:
  Verdict judge_health() {
    for (const auto& [name, table] : seen_) {
      if (!table.failure && !table.inconsistency) continue;
      if (given_up_.contains(name)) {
        has_lost_commit_ = true;
      } else if (table.failure) {
        return Verdict::violation(Rule::recovers, name, fmt::format("table `{}` is unusable", name),
                                  *table.failure);
      } else {
        return Verdict::violation(Rule::consistent, name,
                                  fmt::format("table `{}` does not agree with its keys", name),
                                  *table.inconsistency);
      }
    }
    return {};
  }

  bool has_commit_returned() const {
    return std::any_of(
        account_.may_return_.begin(), account_.may_return_.end(), [&](const Version& version) {
          if (version.atomicity != Atomicity::whole) return true;
          Part all;
          for (const auto& entry : seen_) all.names.insert(entry.first);
          return version.tables.size() == seen_.size() && differences(all, version).empty();
        });
  }

  Verdict judge_tables() {
    Names together;
    Names alone;
    Names unjudged = given_up_;
    for (const auto& entry : seen_) together.insert(entry.first);
    for (size_t i = 0; i < versions_.size(); ++i) {
      const Version& version = versions_[i];
      for (const auto& [name, table] : version.tables)
        (i >= covered_ && has_own_log(table->storage()) ? alone : together).insert(name);
      if (i <= covered_ || version.atomicity == Atomicity::whole) continue;
      if (version.atomicity == Atomicity::in_steps) {
        if (i >= account_.answered_ || !holds_against(account_.promise_.commit, crash_)) return {};
        continue;  // each of its commits was durable when it returned
      }
      (version.atomicity == Atomicity::unseen ? unjudged : alone)
          .insert(version.touched.begin(), version.touched.end());
    }
    std::erase_if(together, [&](const std::string& name) {
      return alone.contains(name) || unjudged.contains(name);
    });
    for (const std::optional<uint32_t> lane : lanes()) {
      Verdict verdict = judge_part({together, lane}, account_.last_covered(crash_, lane));
      for (const std::string& name : alone) {
        if (!unjudged.contains(name) && !may_be_between_drop_and_create(name))
          verdict = worse(verdict, judge_part({{name}, lane}, oldest_for(name)));
      }
      if (verdict.is_violation()) return verdict;
    }
    return {};
  }

  std::set<std::optional<uint32_t>> lanes() const {
    std::set<std::optional<uint32_t>> all;
    const auto add = [&](const std::vector<Row>& rows) {
      for (const Row& row : rows) all.insert(row.lane);
    };
    for (const auto& entry : seen_) add(entry.second.rows);
    for (const auto& entry : versions_.front().tables) add(entry.second->rows);
    for (const auto& entry : versions_.back().tables) add(entry.second->rows);
    for (const Version& version : versions_) {
      if (version.lane) all.insert(version.lane);
    }
    return all.empty() || all == decltype(all){0U} ? decltype(all){std::nullopt} : all;
  }

  bool may_be_between_drop_and_create(const std::string& name) const {
    return !seen_.contains(name) &&
           std::any_of(versions_.begin() + static_cast<ptrdiff_t>(covered_) + 1, versions_.end(),
                       [&](const Version& version) {
                         return version.atomicity == Atomicity::by_table &&
                                version.touched.contains(name);
                       });
  }

  // A table with a log of its own keeps each statement that was answered, but DDL is in the other.
  size_t oldest_for(const std::string& name) const {
    for (size_t i = covered_ + 1; i < account_.answered_; ++i) {
      const Version& version = versions_[i];
      if (!version.touched.contains(name)) continue;
      const auto table = version.tables.find(name);
      if (version.counters_before || table == version.tables.end() ||
          !has_own_log(table->second->storage()))
        return i - 1;
    }
    return account_.answered_ - 1;
  }

  Verdict judge_part(const Part& part, size_t oldest) {
    for (size_t i = versions_.size(); i-- > 0;) {
      if (!differences(part, versions_[i]).empty()) continue;
      has_lost_commit_ |= i + 1 < account_.answered_;
      return i >= oldest ? Verdict() : lost(part, versions_[i + 1]);
    }
    // A table that fits no version is to blame. If each fits some, they do not fit together.
    Names unfit = part.names;
    for (size_t i = oldest; i < versions_.size(); ++i) {
      const Names differing = differences(part, versions_[i]);
      std::erase_if(unfit, [&](const std::string& name) { return !differing.contains(name); });
    }
    const Version& last = versions_[account_.answered_ - 1];
    if (!unfit.empty())
      return explain(*unfit.begin(), part.lane, last, oldest + 1 < versions_.size());
    Verdict verdict = explain(*differences(part, last).begin(), part.lane, last, true);
    verdict.rule = Rule::atomic;
    verdict.give_reason(
        "each table is as it once was, but no series of whole commits leaves them all so");
    return verdict;
  }

  Names differences(const Part& part, const Version& version) const {
    Names names = part.names;
    std::erase_if(names, [&](const std::string& name) {
      const auto expected = version.tables.find(name);
      const auto found = seen_.find(name);
      if (expected == version.tables.end() || found == seen_.end())
        return expected == version.tables.end() && found == seen_.end();
      return is_alike(*expected->second, found->second, part.lane);
    });
    return names;
  }

  bool has_same_definition(const Table& expected, const ObservedTable& found) const {
    return expected.definition && found.definition &&
           is_same_definition(*expected.definition, *found.definition, account_.arrival_);
  }

  bool is_alike(const Table& expected, const ObservedTable& found,
                std::optional<uint32_t> lane) const {
    if (!has_same_definition(expected, found)) return false;
    const bool may_be_emptied = expected.storage() == Storage::memory ||
                                (expected.storage() == Storage::unlogged && !account_.has_stopped_);
    if (may_be_emptied && found.rows.empty()) return true;
    return lane ? in_lane(expected.rows, lane) == in_lane(found.rows, lane)
                : expected.rows == found.rows;
  }

  Verdict lost(const Part& part, const Version& first_lost) const {
    const std::string table = *differences(part, first_lost).begin();
    const Barriers::Barrier* barrier = account_.barriers_.covering(first_lost.subject, crash_);
    return Verdict::violation(
        Rule::durable, table, fmt::format("a commit to table `{}` is lost", table),
        Reason::of("it was acknowledged at {} ({}){}", Reason::step(first_lost.step),
                   abridged(first_lost.sql),
                   barrier == nullptr ? "" : Reason::of(", and covered by {}", barrier->name)));
  }

  Verdict explain(const std::string& name, std::optional<uint32_t> lane, const Version& last,
                  bool is_in_doubt) const {
    const bool is_untouched =
        std::none_of(versions_.begin(), versions_.end(),
                     [&](const Version& each) { return each.touched.contains(name); });
    const auto verdict = [&](Rule rule, const std::string& message) {
      return Verdict::violation(
          is_untouched ? Rule::stable : rule, name, message,
          is_untouched ? "the last recovery showed otherwise, and no statement has changed that"
          : last.step == 0
              ? "the table is neither as the last recovery showed it, nor as a statement since "
                "would leave it"
              : Reason::of("the table is as no commit has left it; the last was at {} ({})",
                           Reason::step(last.step), abridged(last.sql)));
    };
    const auto expected = last.tables.find(name);
    const auto found = seen_.find(name);
    if (found == seen_.end())
      return verdict(Rule::durable, fmt::format("table `{}` is gone", name));
    if (expected == last.tables.end())
      return verdict(Rule::durable, fmt::format("table `{}` is there", name));
    const Table& table = *expected->second;
    if (!has_same_definition(table, found->second)) {
      return Verdict::violation(Rule::consistent, name,
                                fmt::format("table `{}` has another definition", name),
                                fmt::format("it is ({}), and was acknowledged as ({})",
                                            found->second.definition.value_or(TableShape()).text(),
                                            table.definition.value_or(TableShape()).text()));
    }
    const std::vector<Row> missing = in_lane(only_in(table.rows, found->second.rows), lane);
    const std::vector<Row> extra = in_lane(only_in(found->second.rows, table.rows), lane);
    return verdict(
        is_in_doubt || missing.empty() ? Rule::atomic : Rule::durable,
        fmt::format("row ({}) of table `{}` is {}", (missing.empty() ? extra : missing).at(0).text,
                    name, missing.empty() ? "there" : "lost"));
  }

  Verdict judge_counters() const {
    Verdict all;
    uint64_t gap = 0;
    for (const auto& [name, table] : seen_) {
      const Verdict verdict = judge_counter(name, table);
      gap = std::max(gap, verdict.gap);
      all = worse(all, verdict);
    }
    all.gap = gap;
    return all;
  }

  Verdict judge_counter(const std::string& name, const ObservedTable& table) const {
    std::optional<Verdict> best;
    const auto try_under = [&](const CounterLedger& ledger, const Version& version) {
      // DDL that was cut short before anybody saw its effect may have made the table.
      const bool may_have_made_it = &version == &versions_.back() &&
                                    versions_.size() > account_.answered_ &&
                                    version.atomicity == Atomicity::in_steps;
      if (!version.tables.contains(name) && !may_have_made_it) return;
      Verdict verdict = ledger.judge(name, table, account_.barriers_, crash_,
                                     {.is_given_up = given_up_.contains(name),
                                      .has_stopped = account_.has_stopped_,
                                      .arrival = account_.arrival_});
      if (!best || best->is_worse_than(verdict)) best = std::move(verdict);
    };
    try_under(account_.counters_, versions_.back());
    for (size_t i = covered_ + 1; i < versions_.size(); ++i) {
      const Version& version = versions_[i];
      if (version.counters_before && version.touched.contains(name))
        try_under(*version.counters_before, versions_[i - 1]);
    }
    return best.value_or(Verdict());
  }

  const StateAccount& account_;
  const std::vector<Version>& versions_;
  const std::map<std::string, ObservedTable>& seen_;
  const Names given_up_;
  const Strength crash_;
  const size_t covered_;
  bool has_lost_commit_ = false;
};

void StateAccount::name_cause(Verdict& verdict, const Observation& observation,
                              const Call* last) const {
  constexpr size_t kTellingCharacters = 160;
  if (verdict.is_violation() && verdict.rule == Rule::recovers) {
    // The server's own words, without what differs from one table or run to the next.
    std::string words = verdict.table.empty() ? verdict.message : verdict.reason;
    const auto& complaint = verdict.table.empty() ? observation.complaint
                                                  : observation.tables.at(verdict.table).complaint;
    if (complaint && (!verdict.table.empty() || words == observation.failure)) words = *complaint;
    Names names;
    for (const auto& entry : versions_.back().tables) names.insert(entry.first);
    verdict.cause = abridged(shape_of(words, names), kTellingCharacters);
    if (!verdict.table.empty())
      verdict.cause = cause_for(verdict.table, last) + ", " + verdict.cause;
  } else if (verdict.is_violation()) {
    verdict.cause = cause_for(verdict.table, last);
  }
  if (verdict.commit_lost && verdict.is_of_committed() && !weakened_by().empty())
    verdict.cause = weakened_by();
}

// Two faults of a server seldom need the same kind of table and the same DDL.
std::string StateAccount::cause_for(const std::string& table, const Call* under_way) const {
  const Tables& tables = versions_.back().tables;
  const auto found = tables.find(table);
  std::string cause = found != tables.end() && found->second->definition
                          ? found->second->definition->sort
                          : "a table";
  if (under_way != nullptr && !under_way->gist.empty() &&
      std::count(under_way->tables.begin(), under_way->tables.end(), table) > 0)
    return cause + ", inside " + under_way->verb();
  const auto ddl = last_ddl_.find(table);
  return ddl == last_ddl_.end() ? cause : cause + ", after " + ddl->second;
}

Verdict StateAccount::judge(const Observation& observation, const OpenCalls& under_way,
                            Strength crash) const {
  const StateAccount later = with_effects_of(under_way);
  return Judgement(later, observation, later.given_up(under_way, crash), crash).run();
}

}  // namespace recount::torture
