// The little that recount reads from a statement which it does not parse. Each "may" errs towards
// yes, which makes the oracle lenient. What the statement really did, a witness sees.

#pragma once

#include <set>

#include "torture/sql/oracle/history.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

struct Outline {
  static Outline of(const Words& words, Grammar grammar);

  Call::Kind kind = Call::Kind::other;
  bool is_plain = false;  // it reads or changes rows, or starts or ends a transaction
  bool is_ddl = false;
  bool is_routine = false;  // it runs other statements
  bool may_change_settings = false;
  std::string gist;                    // of DDL, as in a Call
  uint64_t highest_skipped = 0;        // the largest number in a write that may skip its rows
  std::vector<std::string> new_names;  // that it renames to

  // In a transaction these show only at the commit, so they are gathered until then.
  struct Intent {
    bool may_redefine = false;
    bool may_rename = false;
    bool may_lower_counter = false;
    bool sets_counter = false;
    std::set<uint64_t> counter_values;  // that it names

    void add(const Intent& other);
  };
  Intent intent;
};

}  // namespace recount::torture
