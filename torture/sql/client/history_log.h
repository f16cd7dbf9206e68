// Carries a generation's history out of the process that is going to die. It is in shared memory,
// since under the recorder each write to a file would stop that process twice.
//
// The threads of one forked child add; the parent reads. A note that a kill cuts short is not there
// at all. The recorder samples the log's size at each file operation, which puts the two in order.

#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "base/os/process.h"
#include "torture/harness/recording.h"
#include "torture/sql/oracle/history.h"

namespace recount::torture {

class HistoryLog {
 public:
  struct LastWords {
    Ending ending = Ending::as_planned;
    Crash crash;

    RECOUNT_FIELDS(ending, crash)
  };

  // It belongs to the call of that step, which is in the log already.
  struct StepEffect {
    uint64_t step = 0;
    Effect effect;

    RECOUNT_FIELDS(step, effect)
  };

  // What the recorder and the generation tell each other while it runs.
  struct Signals {
    std::atomic<uint64_t> size_bytes = 0;
    std::atomic<uint64_t> steps_begun = 0;
    std::atomic<bool> call_has_failed = false;  // on purpose
  };

  // Exactly one member is set.
  struct Note {
    std::optional<Event> event;
    std::optional<std::string> passed_point;
    std::optional<std::string> shortage;  // of the machine's, which explains a failure
    std::optional<LastWords> last_words;
    std::optional<StepEffect> effect;

    RECOUNT_FIELDS(event, passed_point, shortage, last_words, effect)
  };

  struct PlacedNote : Note {
    uint64_t end_offset = 0;
  };

  HistoryLog();

  void clear() { new (&signals_) Signals; }
  void add(const Note& note);

  Signals& signals() const { return signals_; }
  std::vector<PlacedNote> notes() const;

 private:
  char* bytes() const { return memory_.data() + sizeof signals_; }

  const SharedMemory memory_;
  Signals& signals_;  // at the start of that memory
  std::mutex mutex_;  // never held in the parent, so each child's copy is free
};

// One connection of a workload. It logs each step's call, sends the step, and logs its answer.
class StepRunner {
 public:
  virtual ~StepRunner() = default;
  // Returns the error if storage has failed, after which the outcome of the step is unknown.
  virtual std::optional<Error> perform(const Step& step, uint64_t number) = 0;
};

}  // namespace recount::torture
