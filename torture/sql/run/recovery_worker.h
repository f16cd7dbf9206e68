// Recovers crash states in a long-lived process, which is replaced when it dies or hangs. Starting
// a process for each state would cost more than the recovery.
//
// An earlier state or the machine may have harmed the worker, so a state is blamed for its death
// only if a new worker dies of it too. A death that does not come again is still reported.

#pragma once

#include <optional>
#include <string>
#include <variant>

#include "base/os/process.h"
#include "faults/record/recorder.h"
#include "faults/tree/tree_copy.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/oracle/history.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

struct Recovery {
  Observation observation;
  bool has_hung = false;
  std::optional<ReadRanges> ranges_read;
  std::string log;        // a server's
  bool has_died = false;  // of a signal, with no word

  RECOUNT_FIELDS(observation, has_hung, ranges_read, log, has_died)
};

using RecoveryPtr = std::shared_ptr<const Recovery>;

class RecoveryWorker {
 public:
  // `data` is a directory that it may overwrite.
  RecoveryWorker(const Target& target, const Settings& settings, std::string data);

  // A recovery that dies or hangs is an observation too. Throws if the fault is the machine's.
  Recovery recover(const Tree& files, const std::optional<LogSizes>& log_sizes,
                   Shortcuts shortcuts = {});
  // The same for a state whose hang would be no finding: one try, with a part of the timeout.
  Recovery glance_at(const Tree& files);
  // The same under the recorder, in a process of its own. `how` need not name the directory.
  std::pair<Recovery, faults::Trace> record(const Tree& files, faults::RecordOptions how);
  void retire() { worker_.reset(); }  // the next state gets a new one
  std::string locate_counter(const Tree& files, const std::string& table);

  // How a worker has died or hung since the last call, on a state that the next one recovered.
  std::optional<std::string> take_unconfirmed() { return std::exchange(unconfirmed_, {}); }
  void follow_to_cores();  // after this thread's have changed

 private:
  struct Request {
    std::optional<LogSizes> log_sizes;
    std::optional<std::string> table;  // to locate the counter of, in place of recovering
    Shortcuts shortcuts;

    RECOUNT_FIELDS(log_sizes, table, shortcuts)
  };
  struct Response {
    Recovery recovery;
    std::string location;
    std::string obstacle;

    RECOUNT_FIELDS(recovery, location, obstacle)
  };

  Response ask(const Tree& files, const Request& request);
  Response ask_worker(const Tree& files, const Request& request);
  std::variant<Response, Exit> try_worker(const Tree& files, const Request& request,
                                          std::chrono::milliseconds patience);
  Recovery take(Response response) const;
  Response ended_by(const Exit& exit) const;
  Observation look_at(Instance& instance, const Shortcuts& shortcuts) const;
  Response respond(const Request& request) const;
  void serve(Channel& channel) const;

  const Target& target_;
  const Dialect& dialect_;
  const Settings& settings_;
  const std::string data_;
  TreeCopy copy_{data_};
  std::optional<Child> worker_;
  std::optional<std::string> unconfirmed_;
};

}  // namespace recount::torture
