// In a script, protection follows the name. A server protects the ids of a table, but its clients
// know only a name, and a migration puts another table behind that.
//
// 1. A table that takes a name inherits the ids that were committed under it. That is so whether it
//    is renamed into the name, or is created after the old one was renamed away.
// 2. TRUNCATE, and DROP with a new CREATE, are deliberate resets.
// 3. A sequence has to be above the rows of each column that draws from it.
//
// The server has kept its promise in each case, so a *lapse* is a window.

#pragma once

#include <map>

#include "torture/sql/oracle/history.h"

namespace recount::torture {

class NameLedger {
 public:
  struct Lapse {
    Verdict verdict;
    // The mend: at that step, the counter has to be raised above `id`.
    std::string counter;  // the name that its table or sequence has there
    bool is_sequence = false;
    uint64_t id = 0;
    uint64_t step = 0;  // 0 for the start of the script
    bool goes_after = false;
  };
  struct Reset {
    uint64_t step = 0;
    std::string table;
    uint64_t id = 0;  // the highest that may come again
  };

  void note(const Call& call, const Answer& answer);
  void recovered(const Observation& observation);

  // The first, or else that of one table.
  std::optional<Lapse> lapse_in(const Observation& observation, const std::string& only = "") const;
  const std::vector<Reset>& resets() const { return resets_; }

 private:
  struct Deed {
    uint64_t step = 0;
    std::string sql;
  };
  struct Inheritance {
    uint64_t id = 0;
    Deed deed;
    std::string old_name;                 // empty if it was created
    std::optional<uint64_t> given_again;  // since the last recovery
  };
  struct Name {
    uint64_t highest = 0;
    Deed raised_by;
    bool is_taken = false;
    bool was_dropped = false;
    std::optional<Inheritance> inherited;
    std::optional<Deed> set_by;  // of a sequence
  };
  struct Transaction {
    std::vector<std::pair<Deed, NameChange>> changes;
    std::vector<std::pair<std::string, uint64_t>> ids;
    // By name, how many changes came before each. A later one hides an earlier one.
    std::map<std::string, std::vector<size_t>> savepoints;

    void add(const Deed& deed, const NameChange& change);
  };

  void apply(const Deed& deed, const NameChange& change, bool lowers_counter);
  std::optional<Lapse> lapse_of(const std::string& table, const Observation& observation) const;
  const Name* find(const std::string& label) const;

  std::map<std::string, Name> names_;
  std::map<std::string, Transaction> transactions_;  // by connection
  std::vector<Reset> resets_;
  bool has_baseline_ = false;
};

}  // namespace recount::torture
