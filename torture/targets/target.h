#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/error.h"
#include "base/scratch.h"
#include "base/tree.h"
#include "engine/sql/reply.h"
#include "faults/disk/operation.h"
#include "torture/oracle/history.h"
#include "torture/oracle/promise.h"
#include "torture/targets/settings.h"

namespace recount::torture {

// A statement that has no reason to fail has failed with error 1030.
class StorageFailed : public Error {
 public:
  explicit StorageFailed(const std::string& message) : Error(Kind::io, message) {}
};

// Throws StorageFailed or another Error, with the statement and the reply.
[[noreturn]] void fail_statement(const std::string& statement, const sql::Reply& reply);

// A client's connection. The defaults speak MySQL's SQL.
class Session {
 public:
  virtual ~Session() = default;
  virtual sql::Reply execute(const std::string& statement) = 0;

  virtual std::vector<std::string> tables();
  virtual std::string id_column(const std::string& table);  // empty if there is none
  virtual uint64_t id_maximum(const std::string& table);
  virtual std::string quote(const std::string& name);

  // Inserts a row, and notes its id as the table's next value. It may destroy the table's rows.
  virtual void probe(const std::string& table, ObservedTable& observed);

  // Runs the reads and probes of one observation, which a database may find cheaper as a whole.
  virtual void together(const std::function<void()>& work) { work(); }

  // execute(), for a statement that has no reason to fail.
  sql::Reply must(const std::string& statement);
  std::vector<std::string> first_column(const std::string& query);

 protected:
  // Inserts a row of defaults. Returns its id even if that was a duplicate; nothing if the counter
  // has no value left.
  std::optional<uint64_t> insert_defaults(const std::string& table);
};

// For databases that quote names as the SQL standard does, and run only a workload's fixed tables.
class StandardSession : public Session {
 public:
  std::string id_column(const std::string& /*table*/) override { return "id"; }
  uint64_t id_maximum(const std::string& /*table*/) override { return INT32_MAX; }
  std::string quote(const std::string& name) override;
};

// A database that runs on a directory. Destroying it without stop() is as abrupt as a kill.
class Database {
 public:
  virtual ~Database() = default;
  virtual std::unique_ptr<Session> connect() = 0;
  virtual void stop() = 0;
  virtual void kill() {}  // the processes that it has apart from this one
};

// Which statements a workload may use.
enum class Vocabulary : uint8_t {
  portable,    // inserts without ids, updates, deletes and transactions
  sequences,   // those, CHECKPOINT and nextval()
  mysql_rows,  // all of MySQL's ways to change rows, but no DDL
  everything,
};

// Something to crash. Its methods other than open() leave the calling process able to fork.
class Target {
 public:
  struct Traits {
    std::string description;  // names the version
    std::string window;       // one sentence on what can be reused
    Vocabulary vocabulary = Vocabulary::everything;
    uint32_t max_connections = 64;
    bool is_slow = false;  // a start takes a noticeable part of a second
    Scratch::Medium medium = Scratch::Medium::memory;
    std::vector<std::string> ignored;  // files that it maps, and rebuilds when they are missing
  };

  virtual ~Target() = default;
  virtual Traits traits() const = 0;
  virtual Promise promise() const = 0;

  // Puts what every run starts from into an empty directory, in a process of its own.
  void install_apart(const std::string& data, bool with_tables) const;
  virtual void install(const std::string& /*data*/, bool /*with_tables*/) const {}
  // Starts, which recovers.
  virtual std::unique_ptr<Database> open(const std::string& data) const = 0;
  // Puts the writes of one trace into words, given them in order. Empty if their form is not known.
  using WriteDescriber = std::function<std::optional<std::string>(const faults::Operation&)>;
  virtual WriteDescriber write_describer() const { return {}; }

  // For a database that has died on this directory with no word.
  virtual std::string file_to_blame(const std::string& data) const { return data; }

  // Where a crash state holds a table's counter, for a finding: "dictionary 38, redo 40".
  virtual std::string locate_counter(const std::string& /*data*/,
                                     const std::string& /*table*/) const {
    return "";
  }
};

// The target keeps a reference to `settings`.
std::unique_ptr<Target> make_target(const Settings& settings);
std::vector<std::string> target_names();

std::unique_ptr<Target> make_engine_target(const Settings& settings);
std::unique_ptr<Target> make_mysql_target(const Settings& settings);
std::unique_ptr<Target> make_postgres_target(const Settings& settings);
std::unique_ptr<Target> make_sqlite_target(const Settings& settings);

}  // namespace recount::torture
