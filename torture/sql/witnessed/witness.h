// Watches a real server from a connection of its own, and says after each statement what has
// changed. So the history holds what statements really did, and recount need not understand them:
// triggers, routines, cascades and implicit commits all show as changes of the committed tables.
//
// It leaves the script's connections alone, but for a table that one of them has locked.
// Safe to call from any thread.

#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "torture/sql/client/history_log.h"
#include "torture/sql/targets/target.h"
#include "torture/sql/witnessed/fetched_ids.h"

namespace recount::torture {

class Witness {
 public:
  // `call_has_failed` says whether a system call has been made to fail by now. From then on, a
  // table that cannot be read ends the generation.
  Witness(Instance& instance, const Target& target, const Observation& baseline, bool has_lanes,
          std::function<bool()> call_has_failed);

  // What a statement is about, before it is sent.
  struct Scope {
    std::set<std::string> tables;  // that it names
    bool has_side_effects = false;
  };
  Scope scope_of(const Words& words, Session& acting);

  struct Occasion {
    Session& acting;
    bool in_transaction = false;
    bool has_nothing_uncommitted = false;  // though a transaction may have begun
    bool succeeded = false;
    const Outline::Intent& intent;
    std::optional<uint32_t> lane;                 // to whose rows it keeps
    std::optional<std::set<std::string>> tables;  // the only ones that can have changed
  };
  Effect look(const Occasion& occasion, const Words& statement, const sql::Reply& reply);

  bool call_has_failed() const { return call_has_failed_(); }

 private:
  void take_first_look(Session& acting);
  std::set<std::string> sequences_aside(const Occasion& occasion) const;
  View read_all(const Occasion& occasion, std::vector<std::string>& locked);
  // Nothing if it is locked.
  std::optional<SeenTable> read(Session& session, const Relation& relation, const SeenTable* old,
                                const Occasion& occasion) const;
  std::vector<uint64_t> uncommitted_ids(const SeenTable& table, uint64_t from,
                                        const Occasion& occasion) const;

  const Settings& settings_;
  const Observation& baseline_;
  const Dialect& dialect_;
  const Inspector& inspector_;
  const bool has_lanes_;
  const std::function<bool()> call_has_failed_;

  std::mutex mutex_;
  std::unique_ptr<Session> own_;  // none if the server is watched through the acting connection
  std::optional<View> view_;
  FetchedIds fetched_;
  bool has_side_effects_ = false;
};

// One connection to a real server, which sends any statement as it is and has a witness say what
// came of it. As with a Client, the call is in the history before the statement is sent, and the
// answer only once the witness has looked.
class WitnessedClient final : public StepRunner {
 public:
  // What the connections of one generation share.
  struct Common {
    Common(const Target& of, Instance& instance, const Observation& baseline, HistoryLog& into,
           bool has_lanes)
        : target(of), log(into), witness(instance, of, baseline, has_lanes, [&into] {
            return into.signals().call_has_failed.load();
          }) {}

    const Target& target;
    HistoryLog& log;
    Witness witness;
    std::atomic<uint64_t> settings_changes = 1;    // one connection can change those of all
    std::atomic<bool> settings_may_drift = false;  // as after a reload, which takes effect later
  };

  WitnessedClient(std::unique_ptr<Session> session, Common& common, std::optional<uint32_t> lane)
      : session_(std::move(session)),
        common_(common),
        traits_(common.target.traits()),
        grammar_(traits_.dialect->vocabulary().grammar),
        lane_(lane) {}

  std::optional<Error> perform(const Step& step, uint64_t number) override;

 private:
  // Of the open transaction, or else of the statement under way.
  struct Pending {
    Outline::Intent intent;
    std::set<std::string> tables;
    bool may_change_any = false;
    bool has_changed_settings = false;
  };

  void note_pending(const Outline& outline, const Words& words);
  Call call_for(const Step& step, uint64_t number, const Outline& outline,
                const Words& words) const;
  Effect look(const sql::Reply& reply, const Call& call, const Words& words);
  void read_settings();

  const std::unique_ptr<Session> session_;
  Common& common_;
  const Target::Traits traits_;
  const Grammar grammar_;
  const std::optional<uint32_t> lane_;

  Pending pending_;
  bool in_transaction_ = false;
  uint64_t settings_changes_ = 0;  // that it knows of
  Promise promise_;
  uint64_t increment_ = 1;
};

}  // namespace recount::torture
