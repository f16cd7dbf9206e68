// Follows a history, and judges what a recovery shows against a promise. It knows only what clients
// know, does no I/O, and shares no code with any engine. docs/promises.md states the rules.
//
// 1. What was acknowledged and covered by a barrier must be there. What was only acknowledged may
//    be lost. A call with no answer may have happened, wholly, or not at all.
// 2. What a recovery has shown becomes the baseline once it has ended, and must stay.
// 3. Judging changes nothing, so one oracle serves every crash state at its moment.
//
// Where a witness watches the database, a StateAccount stands in for the accounts of its tables.

#pragma once

#include <map>
#include <string>

#include "torture/sql/oracle/counter_account.h"
#include "torture/sql/oracle/row_account.h"
#include "torture/sql/oracle/state_account.h"

namespace recount::torture {

class Oracle {
 public:
  explicit Oracle(Promise promise) : promise_(std::move(promise)) {}

  const Promise& promise() const { return promise_; }

  void note(const Event& event);

  // For a crash at this point of the history.
  Verdict judge(const Crash& crash, const Observation& observation) const;

  // Nothing if there is no such table now.
  std::optional<CounterAccount::Marks> marks(const std::string& table, Strength crash) const;

  // The call that began last and has no answer yet.
  const Call* under_way() const {
    return open_calls_.empty() ? nullptr : &open_calls_.rbegin()->second.call;
  }

 private:
  struct OpenCall {
    Call call;
    EventIndex began;
  };
  struct Transaction {
    std::vector<Change> changes;
    Verdict on_commit;  // a rule that its commit would break
  };
  struct Table {
    CounterAccount counter;
    bool discarded = false;
    bool from_recovery = false;
    std::optional<TableShape> definition;  // if it is known
  };
  struct Export {
    RowAccount::Rows rows;
    uint64_t lowest_next;
    uint64_t highest_next;
  };

  void begin(const Call& call);
  void finish(const OpenCall& open, const Answer& answer);
  void note_writes(const Call& call, const Answer& answer);
  void end_transaction(const OpenCall& open, bool committed, bool is_barrier);
  void add_barrier(const OpenCall& open, Strength strength);
  void note_crash(const Crash& crash);
  void note_recovery(const Observation& observation);
  void take_as_baseline(const Observation& observation);
  void blame(const Verdict& verdict);

  // In definitions.cc.
  // `rows` and `definition` are those that it has left, where it writes any.
  void define(const OpenCall& ddl, const std::vector<Row>& rows,
              const std::optional<TableShape>& definition);
  void define_as_observed(const OpenCall& ddl, const Observation& observation);
  void change_tables(const Call& call, const std::vector<Row>& rows);
  void fill(const Call& call, const std::string& table, const std::vector<Row>& rows);
  void alter(const Call& call, const std::vector<Row>& rows);
  void rename(const std::string& from, const std::string& to, uint64_t step);
  void note_export(const Call& call);
  void reset(const Call& call, const std::string& table, RowAccount::Rows rows, uint64_t lowest,
             uint64_t highest);
  Verdict judge_tables(const Observation& observation) const;

  std::vector<RowAccount::Unfinished> unfinished_commits() const;
  Verdict judge_rows(const Observation& observation, Strength crash) const;
  const OpenCall* unfinished_ddl() const;
  std::vector<const Call*> calls_under_way() const;
  void name_setting(Verdict& verdict, Strength crash) const;
  Verdict judge_state(const Observation& observation, Strength crash) const;
  Verdict judge_either_way(const Observation& observation, Strength crash) const;

  Promise promise_;
  EventIndex now_ = 0;
  std::map<uint64_t, OpenCall> open_calls_;          // by step
  std::map<std::string, Transaction> transactions_;  // by connection
  std::map<std::string, Table> tables_;
  std::map<std::string, Export> exports_;
  std::vector<std::pair<Call, std::optional<std::vector<Change>>>> may_return_;
  RowAccount rows_;
  std::optional<StateAccount> witnessed_;
  Barriers barriers_;
  Strength worst_crash_ = Strength::kill;  // since the last recovery that ended
  Verdict broken_;                         // the first rule that the history alone breaks
};

}  // namespace recount::torture
