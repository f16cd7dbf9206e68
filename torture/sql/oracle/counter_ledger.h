// The counters of a database that a witness watches: those of tables, and sequences. Each has an
// account, and the promise that the server's manual gives to its kind and its storage.

#pragma once

#include <map>
#include <memory>
#include <set>

#include "torture/sql/oracle/counter_account.h"

namespace recount::torture {

class CounterLedger {
 public:
  explicit CounterLedger(const Promise& promise)
      : promise_(std::make_shared<const Promise>(promise)) {}

  // What an answered call was seen to do. Returns the rule that this breaks, if any.
  Verdict note(const Call& call, EventIndex now, const std::set<std::string>& damaged);
  void transaction_ended(const Call& call, bool committed, bool changed_rows, EventIndex now);

  // For a call that is under way, and so has handed out nothing yet.
  void foresee(const Call& call);
  void expect_anything(const Call& call);  // nobody has seen what it does

  // It may have tried any id, and InnoDB logs one before a unique key refuses its row.
  void write_has_failed(const Call& call);

  void forget(const std::string& name) { counters_.erase(name); }
  void recovered(const Observation& observation);

  struct Circumstances {
    bool is_given_up = false;  // the table, by the manual
    bool has_stopped = false;  // the server, cleanly
    Arrival arrival = Arrival::recovery;
  };
  Verdict judge(const std::string& name, const ObservedTable& observed, const Barriers& barriers,
                Strength crash, Circumstances circumstances) const;
  std::optional<Marks> marks(const std::string& name, const Barriers& barriers,
                             Strength crash) const;

 private:
  struct Counter {
    CounterAccount account;
    std::shared_ptr<const Promise> promise;
    Storage storage = Storage::logged;
    uint64_t maximum = kUnbounded;
  };

  void define(Counter& counter, const TableShape& definition) const;

  std::shared_ptr<const Promise> promise_;  // of an ordinary table
  std::map<std::string, Counter> counters_;
};

}  // namespace recount::torture
