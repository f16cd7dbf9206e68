// The oracle's account of a database that is watched by a witness (witnessed/witness.h), where no
// statement is understood and any may change anything.
//
// The history is then a series of versions: the committed tables, with their definitions, after
// each statement that changed one. DDL is a change like any other, so it may be part of a
// transaction, and is as durable as a commit.
//
// 1. The tables that share the server's log must all be as in one version, and in none older than
//    the last that a barrier covers. With threads that holds for each lane by itself.
// 2. A table that is kept elsewhere is judged alone, by what its storage promises.
// 3. A table that the server's manual gives up for this crash is not judged, now or later, until it
//    is dropped. An id that it gives again is a window.
// 4. A counter is judged under each catalog that could have survived, and the best verdict counts.

#pragma once

#include <map>
#include <memory>
#include <set>

#include "torture/sql/oracle/counter_ledger.h"

namespace recount::torture {

class StateAccount final : public Account {
 public:
  explicit StateAccount(const Promise& promise) : promise_(promise), counters_(promise) {}

  Verdict finish(const OpenCall& open, const Answer& answer, EventIndex now) override;
  void crashed(const Crash& crash, EventIndex now) override {
    barriers_.add_if_event(crash, now);
    arrival_ = arrival_after(crash, promise_);
  }
  void recovered(const Observation& observation, const OpenCalls& under_way,
                 Strength crash) override;
  Verdict judge(const Observation& observation, const OpenCalls& under_way,
                Strength crash) const override;
  void name_cause(Verdict& verdict, const Observation& observation,
                  const Call* last) const override;
  const std::string& weakened_by() const override { return promise_.weakened_by; }
  std::optional<Marks> marks(const std::string& table, Strength crash) const override {
    return counters_.marks(table, barriers_, crash);
  }

 private:
  struct Table {
    std::optional<TableShape> definition;  // none if it cannot be read
    std::vector<Row> rows;                 // sorted

    Storage storage() const { return definition ? definition->storage : Storage::unsynced; }
  };
  using Tables = std::map<std::string, std::shared_ptr<const Table>>;
  using Names = std::set<std::string>;

  struct Version {
    Tables tables;
    uint64_t step = 0;  // 0 for what the last recovery showed
    std::string sql;
    Barriers::Subject subject;
    std::optional<uint32_t> lane;  // none if it may have changed any
    Atomicity atomicity = Atomicity::whole;
    Names touched;
    // Where it has changed the catalog, or reset a counter.
    std::optional<CounterLedger> counters_before;
  };

  // What one comparison covers.
  struct Part {
    Names names;
    std::optional<uint32_t> lane;
  };

  // In state_account.cc.
  void add_version(const Call& call, EventIndex now);
  void add_barriers(const Call& call, EventIndex began, const Answer& answer, bool changed_logged);
  void follow_names(const Call& call);
  StateAccount with_effects_of(const OpenCalls& under_way) const;

  // In state_judgement.cc. Versions from `answered_` on are of calls that were under way.
  class Judgement;
  std::string cause_for(const std::string& table, const Call* under_way) const;
  Names given_up(const OpenCalls& under_way, Strength crash) const;
  size_t last_covered(Strength crash, std::optional<uint32_t> lane = {}) const;

  Promise promise_;
  std::vector<Version> versions_;
  size_t answered_ = 0;
  std::vector<Version>
      may_return_;  // of commits that were never answered, where the promise says so
  CounterLedger counters_;
  Barriers barriers_;
  Arrival arrival_ = Arrival::recovery;
  bool has_stopped_ = false;                     // cleanly
  Names locked_;                                 // by a connection, when the witness last looked
  Names damaged_;                                // perhaps, by an earlier crash
  std::map<std::string, std::string> last_ddl_;  // the gist of it, by table
};

}  // namespace recount::torture
