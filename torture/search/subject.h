// A subject is a kind of thing that can be crashed: a SQL database, a store, or a user's program.
// Its search makes one for each job. The supervisor and the collector work through this interface,
// and never ask which subject they serve.

#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/os/process.h"
#include "torture/findings/image.h"
#include "torture/harness/timeline.h"

namespace recount::torture {

class Collector;

class Subject {
 public:
  virtual ~Subject() = default;

  // What a batch finds must not depend on the job that runs it, so anything learnt is forgotten
  // here. The result, if any, keeps the job on one core until the batch ends.
  virtual std::unique_ptr<OneCore> begin_batch() { return nullptr; }

  // Recovers a copy of the state, and says whether what comes back is acceptable after that past.
  // A recovery that fails, dies or hangs gets a verdict like any other. This throws only if it
  // cannot tell: an Error when the machine is at fault, and Interrupted. A state with damage is
  // held_to_detects().
  virtual Outcome judge(const Past& past, CrashState state) = 0;
  // For --damage: the calls by which the recovery of a state reads it, if the subject can tell.
  virtual std::vector<faults::FailableCall> reads_of(const Past& /*past*/,
                                                     const CrashState& /*state*/) {
    return {};
  }
  // A pass that follows from the states that it was given to remember(), with no recovery.
  virtual std::optional<Judgement> infer(const Past& /*past*/, const CrashState& /*state*/) const {
    return std::nullopt;
  }
  virtual void remember(const Outcome& /*outcome*/) {}

  // Since the last call: a failure that a second try did not repeat, and what weakens the verdicts.
  virtual std::optional<Verdict> take_unconfirmed() { return std::nullopt; }
  virtual std::vector<std::string> take_warnings() { return {}; }

  // The outcome just as it was found, at the timeline's position. This runs nothing.
  virtual Polymorphic<Image> plain_image(const Timeline& timeline,
                                         const Outcome& outcome) const = 0;
  // For a verdict that is not ok: confirms it, finds its cause, and gives it to the collector.
  virtual void examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) = 0;
};

}  // namespace recount::torture
