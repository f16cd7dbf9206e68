// Records a store's generations, and recovers their crash states.
//
// One driver process recovers state after state, since to start it would cost more than a recovery.
// An earlier state may have harmed that process, so nothing is reported unless a new one fails too.

#pragma once

#include <unordered_map>

#include "base/os/scratch.h"
#include "faults/tree/tree_copy.h"
#include "torture/stores/run/conversation.h"
#include "torture/stores/run/store_past.h"

namespace recount::torture::stores {

class Harness {
 public:
  enum class Care : uint8_t {
    quick,     // it asks for a key or two, and not at all if it knows the state
    thorough,  // it asks for many
    fresh      // and in a new process
  };

  explicit Harness(Settings settings) : settings_(std::move(settings)) {}

  const Settings& settings() const { return settings_; }

  // What the driver says of itself, and whether it is only an allocator of ids.
  Promise learn_promise();
  // Makes sure that a store which is written, closed and moved still has its data. Throws if not.
  Promise try_out();

  Timeline first_timeline(const Promise& promise, uint64_t seed) const;
  // A generation in which the store fails is run again, and the second run counts.
  RecordingPtr record(const Timeline& timeline, const Plan& plan, bool lists_reads = false);
  std::optional<Verdict> take_unconfirmed() { return std::exchange(unconfirmed_, {}); }
  // What it has `recovered` is the oracle's first lost step.
  Outcome judge(const Past& past, CrashState state, Care care = Care::quick);

  std::vector<faults::FailableCall> reads_of(const Past& past, const CrashState& state);

  // Sends all the steps so far to a new store, with no crash. Throws if that fails too.
  void rule_out_plain_failure(const Timeline& timeline);

  std::unique_ptr<OneCore> start_afresh();  // on one core, with nothing remembered

 private:
  struct Process {
    Process(const Settings& settings, const std::string& log_path);

    Conversation conversation;
    Child child;
    Descriptor ended;
  };

  Answer settle(Answer answer);
  History recover(const StorePast& past, const CrashState& state, Care care);
  Judgement judge_damaged(const StorePast& past, const CrashState& state);
  StoreRecording record_recovery(const StorePast& past, const CrashState& state);
  Promise greet();

  const Settings settings_;
  const Scratch scratch_;
  TreeCopy copy_{scratch_.path("state")};
  std::optional<Process> process_;
  bool is_process_spoilt_ = false;
  std::optional<Verdict> unconfirmed_;
  std::unordered_map<uint64_t, History> recoveries_;  // by the state and the seed
  uint64_t rows_remembered_ = 0;
};

}  // namespace recount::torture::stores
