// One connection to a real server, which sends any statement as it is and has a witness say what
// came of it. As with a Client, the call is in the history before the statement is sent, and the
// answer only once the witness has looked.

#pragma once

#include <atomic>

#include "torture/sql/client/history_log.h"
#include "torture/sql/witnessed/witness.h"

namespace recount::torture {

class WitnessedClient final : public StepRunner {
 public:
  // What the connections of one generation share.
  struct Common {
    Common(const Target& of, Instance& instance, HistoryLog& into, bool has_lanes)
        : target(of), log(into), witness(instance, of.traits(), has_lanes, [&into] {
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
