// Decides which steps of a plan may run at the same time, when each connection has a thread.
//
// The oracle has to know which table a row belongs to. So:
// 1. DDL statements run one at a time, in the plan's order.
// 2. One that replaces a table or its rows also keeps its place among the steps that use that
//    table. A step uses the tables that it names, and those of its open transaction.
// 3. All else overlaps as the threads happen to get there. That includes DDL with writes to other
//    tables, and a change of keys or a rebuild with writes to the very same table.
// 4. No thread gets far ahead of the others, so steps that are neighbours in the plan do meet.

#pragma once

#include <condition_variable>
#include <mutex>
#include <set>
#include <vector>

#include "torture/sql/workload/steps.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

class Turns {
 public:
  explicit Turns(const std::vector<Step>& steps);
  // For steps that a witness watches. Any that does more than change rows then runs alone.
  Turns(const std::vector<Step>& steps, Grammar grammar);

  // Of two steps of different connections.
  bool may_overlap(size_t first, size_t second) const;

  void wait_for(size_t index);
  void finish(size_t index);

 private:
  struct Claim {
    bool is_ddl = false;
    bool replaces_tables = false;
    bool reads_all_tables = false;
    std::set<std::string> tables;
  };

  Claim& add_claim(const Step& step);

  std::vector<Claim> claims_;
  std::set<std::string> connections_;
  size_t largest_lead_ = 0;  // in steps
  std::mutex mutex_;
  std::condition_variable finished_;
  std::set<size_t> unfinished_;
};

}  // namespace recount::torture
