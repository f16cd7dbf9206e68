// The oracle's account of a database whose client parses each statement. It knows the tables, and
// has an account of their rows and one of each counter.

#pragma once

#include "torture/sql/oracle/counter_account.h"
#include "torture/sql/oracle/row_account.h"

namespace recount::torture {

class ParsedAccount final : public Account {
 public:
  explicit ParsedAccount(Promise promise) : promise_(std::move(promise)) {}

  void begin(const OpenCall& open, const OpenCalls& others) override;
  Verdict finish(const OpenCall& open, const Answer& answer, EventIndex now) override;
  void crashed(const Crash& crash, EventIndex now) override;
  void recovered(const Observation& observation, const OpenCalls& under_way,
                 Strength crash) override;
  Verdict judge(const Observation& observation, const OpenCalls& under_way,
                Strength crash) const override;
  const std::string& weakened_by() const override { return promise_.weakened_by; }
  std::optional<Marks> marks(const std::string& table, Strength crash) const override;

 private:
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

  void note_writes(const Call& call, const Answer& answer);
  void end_transaction(const OpenCall& open, bool committed, bool is_barrier);
  void add_barrier(const OpenCall& open, Strength strength);
  void blame(const Verdict& verdict) { broken_ = worse(broken_, verdict); }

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

  std::vector<RowAccount::Unfinished> unfinished_commits(const OpenCalls& under_way) const;
  Verdict judge_rows(const Observation& observation, const OpenCalls& under_way,
                     Strength crash) const;
  Verdict judge_as_it_stands(const Observation& observation, const OpenCalls& under_way,
                             Strength crash) const;

  Promise promise_;
  EventIndex now_ = 0;                               // of the last event
  std::map<std::string, Transaction> transactions_;  // by connection
  std::map<std::string, Table> tables_;
  std::map<std::string, Export> exports_;
  std::vector<std::pair<Call, std::optional<std::vector<Change>>>> may_return_;
  RowAccount rows_;
  Barriers barriers_;
  Arrival arrival_ = Arrival::recovery;
  Verdict broken_;  // by the call that is being finished
};

}  // namespace recount::torture
