// A target is something that keeps its state in a directory, and can be started, stopped and killed
// there. How to talk to it is the business of its dialect.
//
// start() is called only in a process that is forked for the purpose. All else must leave the
// caller able to fork, which a process that has opened RocksDB is not.

#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/os/scratch.h"
#include "faults/disk/operation.h"
#include "torture/harness/verdict.h"
#include "torture/sql/oracle/promise.h"
#include "torture/sql/targets/inspector.h"
#include "torture/sql/targets/settings.h"
#include "torture/sql/workload/constraints.h"

namespace recount::torture {

// The ranges that were read of each file, by its path in the directory.
using ReadRanges = std::map<std::string, std::vector<ByteRange>>;

// A target that is running. Destroying it without stop() is as abrupt as a kill.
class Instance {
 public:
  virtual ~Instance() = default;
  virtual std::unique_ptr<Session> connect() = 0;
  virtual void stop() = 0;
  virtual void kill() {}  // the processes that it has apart from this one
  virtual std::string complaint() const { return ""; }  // of a server that has gone
  // Of one that is only observed: all that it has read so far. Nothing if that is not known, or if
  // it might do otherwise on the same bytes.
  virtual std::optional<ReadRanges> ranges_read() const { return std::nullopt; }
  // Notes on the settings that it has passed over. Throws if it has refused a value.
  virtual std::vector<std::string> review_settings() const { return {}; }
};

// Small ones bring the engine to its rare steps within a few statements.
struct LogSizes {
  uint64_t segment_bytes = 0;
  uint64_t checkpoint_bytes = 0;
  uint64_t first_number = 0;  // and a high one to numbers that would take hours to reach

  void put_into(engine::Options& options) const {
    options.segment_bytes = segment_bytes;
    options.checkpoint_bytes = checkpoint_bytes;
    options.first_number = first_number;
  }
  RECOUNT_FIELDS(segment_bytes, checkpoint_bytes, first_number)
};

struct Launch {
  std::string data;
  std::optional<LogSizes> log_sizes;  // in place of those in the settings
  bool has_bugs = true;               // those that the settings plant
  bool is_only_observed = false;  // the directory may come from an image, so no trigger may fire

  // For a server that has a part in an event.
  std::vector<std::string> arguments;        // after all others
  std::map<std::string, std::string> files;  // that tell it its part, by their names in `data`
};

// What was learnt while a directory was set up.
struct SetUp {
  SettingValues effective;
  std::string database;
  std::vector<UserTable> tables;
  std::vector<std::string> notes;
  std::vector<std::string> lacks;
  std::map<std::string, uint64_t> digested;

  RECOUNT_FIELDS(effective, database, tables, notes, lacks, digested)
};

// What it takes to recover and judge one crash state. Budgets follow from it.
enum class RecoveryCost : uint8_t {
  library_call,  // about a millisecond
  server_start,  // a tenth of a second or more
};

class EventHandler;
struct Surroundings;

class Target {
 public:
  struct Traits {
    std::string description;       // names the version
    std::string engine;            // of the tables that recount makes, if it is not the usual one
    std::string note;              // for the user, on how it is set up
    std::string window;            // one sentence on what can be reused
    std::string window_of_others;  // and one on the kinds of table that only a witness meets
    const Dialect* dialect = nullptr;
    const Inspector* inspector = nullptr;  // if a witness can watch it
    RecoveryCost recovery_cost = RecoveryCost::library_call;
    bool needs_install = false;

    Scratch::Medium medium = Scratch::Medium::memory;
    std::vector<std::string> ignored;  // files that are left out of every crash state
    std::string mapping_obstacle;      // as in faults::RecordOptions
  };

  explicit Target(const Settings& settings) : settings_(settings) {}
  virtual ~Target() = default;
  virtual Traits traits() const = 0;
  const Settings& settings() const { return settings_; }

  Promise promise() const { return promise_under(settings_.in_effect()); }
  virtual Promise promise_under(const SettingValues& /*values*/) const { return {}; }
  // Whether its manual says that such damage is noticed.
  virtual bool claims_to_notice(const Damage& /*damage*/) const { return false; }
  // Those that the promise depends on, as they stand for that connection.
  virtual SettingValues ask_settings(Session& /*session*/) const { return {}; }
  virtual DefaultsFile read_defaults(const std::string& path) const;
  // Adds what is implied by the settings of all such files together.
  virtual void complete_defaults(SettingValues& /*values*/) const {}

  // Starts, which recovers.
  virtual std::unique_ptr<Instance> start(const Launch& launch) const = 0;

  // To a server of the user's that speaks this target's protocol. Null while it does not answer.
  virtual std::unique_ptr<Session> connect_to(const Surroundings& /*server*/) const {
    return nullptr;
  }

  // It refers to this target.
  virtual std::unique_ptr<EventHandler> event_handler() const;

  // Puts what every run starts from into an empty directory, with the basic tables of those names
  // and the user's schema.
  SetUp set_up(const std::string& data, const std::vector<std::string>& tables) const;

  virtual std::string basic_table(const std::string& /*name*/) const { return ""; }  // its CREATE

  // The version that has written those files, such as "PostgreSQL 15", if it is known and of
  // another series. A server need not recover what another series has left.
  virtual std::optional<std::string> other_version_of(const Tree& /*files*/) const {
    return std::nullopt;
  }

  // The rest makes findings easier to read.

  // Puts the writes of one trace into words, given them in order. Empty if their form is not known.
  using WriteDescriber = std::function<std::optional<std::string>(const faults::Operation&)>;
  virtual WriteDescriber write_describer() const { return {}; }

  // What the server that was last started on this directory has printed.
  virtual std::string last_log_for(const std::string& /*data*/) const { return ""; }

  // For a database that has died on this directory with no word.
  virtual std::string file_to_blame(const std::string& data) const { return data; }

  // Where a crash state holds a table's counter: "dictionary 38, redo 40".
  virtual std::string locate_counter(const std::string& /*data*/,
                                     const std::string& /*table*/) const {
    return "";
  }

 private:
  // For set_up(), which calls them in a process of its own if the traits ask for that: what the
  // first start needs, and what is run then.
  virtual void initialise(const std::string& /*data*/) const {}
  virtual std::vector<std::string> first_statements() const { return {}; }
  virtual void ready_for_user_sql(Session& /*session*/) const {}  // then, and after each dump
  // Before any table is made.
  virtual void try_out(Instance& /*instance*/, SetUp& /*result*/) const {}

  SetUp install(const std::string& data, const std::vector<std::string>& tables,
                const std::function<void()>& on_start) const;

  const Settings& settings_;
};

// For TargetKind::make.
template <class SomeTarget>
std::unique_ptr<Target> construct(const Settings& settings) {
  return std::make_unique<SomeTarget>(settings);
}

}  // namespace recount::torture
