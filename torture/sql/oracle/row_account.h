// What the history says about the rows: the rules durable, atomic and stable.
//
// A database with one log keeps a lane's commits in order. So after a crash a lane must look as it
// did after one of its commits, and no earlier than the last one that a barrier covers.

#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "torture/harness/verdict.h"
#include "torture/sql/oracle/account.h"
#include "torture/sql/oracle/history.h"

namespace recount::torture {

class RowAccount {
 public:
  using Rows =
      std::multimap<Row, uint64_t>;  // and the step that wrote it; 0 if a recovery showed it

  // A commit that was under way at the crash: its changes if they are known, else just its call.
  struct Unfinished {
    const Call* call;
    const std::vector<Change>* changes;
  };

  void wrote(const std::vector<Change>& changes, uint64_t step);  // committed or not
  void committed(uint32_t lane, const std::vector<Change>& changes, uint64_t step, EventIndex now);
  const Rows& rows_of(const std::string& table) const;

  // DDL replaces whole tables. It is a barrier, so the commits before it began are settled: they
  // can no longer be taken back. Those that were acknowledged while it ran still can.
  void replace(const std::string& table, Rows rows, uint64_t step);
  void settle(EventIndex began, uint64_t step);
  void recovered(const Observation& observation);

  Verdict judge(const Promise& promise, const Barriers& barriers, Strength crash,
                const std::vector<Unfinished>& unfinished, const Observation& observation) const;

 private:
  using Key = std::pair<std::string, Row>;
  using Difference = std::map<Key, int>;  // observed, less expected

  struct Commit {
    std::vector<Change> changes;
    Barriers::Subject subject;
  };
  struct Lane {
    const Promise& promise;
    const Barriers& barriers;
    Strength crash;
    const std::vector<Commit>& commits;
    const Unfinished* unfinished;
  };

  static void add(Difference& difference, const std::vector<Change>& changes, int sign);
  static bool is_whole_effect(const Lane& lane, Difference difference);
  Verdict judge_lane(const Lane& lane, const Difference& difference) const;
  Verdict explain(const Lane& lane, const Difference& difference) const;
  Verdict explain_row(const Key& key, bool is_extra) const;

  std::map<std::string, Rows> tables_;  // after every acknowledged commit
  std::map<uint32_t, std::vector<Commit>> commits_;
  // Since the last recovery, with the step.
  std::map<Key, uint64_t> written_;
  std::map<Key, uint64_t> removed_;
  bool has_recovered_ = false;
};

}  // namespace recount::torture
