// Judges a store by what its driver has answered, and by the words of its hello.
//
// It follows one directory's history of calls, answers and crashes. A recovery is no special case:
// the answer to `open` comes with the rows of a scan, and has to fit all the crashes since the last
// such answer. So a crash state is judged by adding its recovery to a copy of the history.
//
// 1. A write with no answer, or with an error, may or may not be there.
// 2. What a recovery shows has to survive a later kill. It has to survive a later power loss if it
//    has come through one, or if a later sync covers it.
// 3. A write that a recovery does not show never returns.

#pragma once

#include "torture/stores/oracle/writes.h"

namespace recount::torture::stores {

struct Call {
  std::string text;

  // These follow from it.
  Request::Kind kind = Request::Kind::sync;
  std::shared_ptr<const Versions> versions;  // of `get`, just its key

  static Call of(const Request& request);
  bool writes() const { return Request{kind}.writes(); }

  RECOUNT_FIELDS(text)
};

// Exactly one of the optional members is set.
struct Event {
  uint64_t step = 0;
  std::optional<Call> call;
  std::optional<Answer> answer;  // to the call before it
  std::optional<Crash> crash;

  RECOUNT_FIELDS(step, call, answer, crash)
};

using EventPtr = std::shared_ptr<const Event>;
using History = std::vector<EventPtr>;

inline EventPtr shared(Event event) { return std::make_shared<const Event>(std::move(event)); }

class Oracle {
 public:
  Oracle(Promise promise, bool forbids_window);

  void note(const EventPtr& event);

  // The first violation among the answers so far. Nothing after that is judged.
  const Verdict& failure() const { return failure_; }
  struct Judged {
    Verdict verdict;
    uint64_t first_lost_step = 0;  // of the writes of keys; 0 if none is lost
  };
  Judged judge(const Crash& crash, const History& recovery) const;

  const Promise& promise() const { return *promise_; }
  const Call* under_way() const { return call_ ? &*call_->call : nullptr; }
  bool has_opened() const { return has_opened_; }
  // Of the latest write, and then of others that `draw` picks.
  std::vector<std::string> keys_to_ask(size_t count, uint64_t draw) const;

 private:
  Verdict take_answer(const Call& call, const Answer& answer);
  Verdict take_trouble(const Call& call, const Answer& answer);
  Verdict take_recovery(const Rows& rows);
  Verdict take_id(uint64_t id);
  Verdict judge_get(const std::string& key, const std::optional<Value>& value) const;
  void hold_answered(Promise::KeptBy barrier, size_t first);

  std::shared_ptr<const Promise> promise_;
  bool forbids_window_;
  Writes writes_;
  EventPtr call_;
  Threat crashes_ = Threat::none;  // the worst since the last recovery
  bool has_opened_ = false;
  Verdict failure_;
  Judged latest_;  // recovery, if that has not failed
};

}  // namespace recount::torture::stores
