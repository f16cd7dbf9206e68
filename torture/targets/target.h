// A target is something that keeps its state in a directory, and can be started, stopped and killed
// there. How to talk to one that speaks SQL is the business of its dialect.
//
// start() is called only in a process that is forked for the purpose. All else must leave the
// caller able to fork, which a process that has opened RocksDB is not.

#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/scratch.h"
#include "faults/disk/operation.h"
#include "torture/oracle/promise.h"
#include "torture/targets/dialect.h"
#include "torture/targets/settings.h"

namespace recount::torture {

// A target that is running. Destroying it without stop() is as abrupt as a kill.
class Instance {
 public:
  virtual ~Instance() = default;
  virtual std::unique_ptr<Session> connect() = 0;
  virtual void stop() = 0;
  virtual void kill() {}  // the processes that it has apart from this one
};

// Small ones bring the engine to its rare steps within a few statements.
struct LogSizes {
  uint64_t segment_bytes = 0;
  uint64_t checkpoint_bytes = 0;

  RECOUNT_FIELDS(segment_bytes, checkpoint_bytes)
};

struct Launch {
  std::string data;
  std::optional<LogSizes> log_sizes;  // in place of those in the settings
};

// What it takes to recover and judge one crash state. Budgets follow from it.
enum class RecoveryCost : uint8_t {
  library_call,  // about a millisecond
  server_start,  // a tenth of a second or more
  user_command,  // anything
};

class Target {
 public:
  struct Traits {
    std::string description;           // names the version
    std::string window;                // one sentence on what can be reused
    const Dialect* dialect = nullptr;  // none: it is its own client, and its output is its history
    RecoveryCost recovery_cost = RecoveryCost::library_call;
    bool needs_install = false;

    std::string own_directory;  // where it has to run; if empty, in scratch space
    Scratch::Medium medium = Scratch::Medium::memory;
    std::vector<std::string> ignored;  // files that are left out of every crash state
    std::string mapping_obstacle;      // as in faults::RecordOptions
  };

  virtual ~Target() = default;
  virtual Traits traits() const = 0;
  virtual Promise promise() const { return {}; }

  // Starts, which recovers.
  virtual std::unique_ptr<Instance> start(const Launch& launch) const = 0;

  // Puts what every run starts from into an empty directory, with those of a workload's tables.
  void set_up(const std::string& data, const std::vector<std::string>& tables) const;

  // The rest makes findings easier to read.

  // Puts the writes of one trace into words, given them in order. Empty if their form is not known.
  using WriteDescriber = std::function<std::optional<std::string>(const faults::Operation&)>;
  virtual WriteDescriber write_describer() const { return {}; }

  // For a database that has died on this directory with no word.
  virtual std::string file_to_blame(const std::string& data) const { return data; }

  // Where a crash state holds a table's counter: "dictionary 38, redo 40".
  virtual std::string locate_counter(const std::string& /*data*/,
                                     const std::string& /*table*/) const {
    return "";
  }

 private:
  // For set_up(), which calls it in a process of its own if the traits ask for that.
  virtual void install(const std::string& /*data*/,
                       const std::vector<std::string>& /*tables*/) const {}
};

// For TargetKind::make.
template <class SomeTarget>
std::unique_ptr<Target> construct(const Settings& settings) {
  return std::make_unique<SomeTarget>(settings);
}

}  // namespace recount::torture
