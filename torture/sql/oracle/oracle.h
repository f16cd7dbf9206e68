// Follows a history, and judges what a recovery shows against a promise. It knows only what clients
// know, does no I/O, and shares no code with any engine. docs/promises.md states the rules.
//
// 1. What was acknowledged and covered by a barrier must be there. What was only acknowledged may
//    be lost. A call with no answer may have happened, wholly, or not at all.
// 2. What a recovery has shown becomes the baseline once it has ended, and must stay.
// 3. Judging changes nothing, so one oracle serves every crash state at its moment.
//
// The tables are left to an Account: a ParsedAccount, or where a witness watches a StateAccount.

#pragma once

#include <map>
#include <string>

#include "base/polymorphic.h"
#include "torture/sql/oracle/account.h"
#include "torture/sql/oracle/name_ledger.h"

namespace recount::torture {

class Oracle {
 public:
  explicit Oracle(const Promise& promise);

  const Promise& promise() const { return promise_; }

  void note(const Event& event);

  // For a crash at this point of the history.
  Verdict judge(const Crash& crash, const Observation& observation) const;

  // Nothing if there is no such table now.
  std::optional<Marks> marks(const std::string& table, Strength crash) const {
    return account_->marks(table, crash);
  }

  const NameLedger& names() const { return names_; }

  // The call that began last and has no answer yet.
  const Call* under_way() const {
    return open_calls_.empty() ? nullptr : &open_calls_.rbegin()->second.call;
  }

 private:
  void note_crash(const Crash& crash);
  void note_recovery(const Observation& observation);
  void name_event(Verdict& verdict, const std::string& event) const;
  void name_setting(Verdict& verdict, Strength crash) const;

  Promise promise_;
  Polymorphic<Account> account_;
  NameLedger names_;
  bool is_witnessed_ = false;
  EventIndex now_ = 0;
  OpenCalls open_calls_;
  Strength worst_crash_ = Strength::kill;  // since the last recovery that ended
  Verdict broken_;                         // the first rule that the history alone breaks
};

}  // namespace recount::torture
