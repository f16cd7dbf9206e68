#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "engine/locks.h"
#include "engine/storage.h"
#include "engine/table.h"
#include "recovery/data_directory.h"

namespace recount::engine {

constexpr std::string_view kFirstDatabase = "test";

// What the connections of one engine share, and a restart forgets.
struct Globals {
  std::mutex mutex;                        // guards the rest
  std::map<std::string, Value> variables;  // from SET GLOBAL
  // With their collations. One that holds tables is known from those, and need not be here.
  std::map<std::string, std::string> databases{{std::string(kFirstDatabase), ""}};
  std::set<std::string> dropped_databases;
};

using TablePtr = std::shared_ptr<const Table>;

// What one DDL statement does. It takes effect wholly or not at all.
struct Definitions {
  struct Put {
    TablePtr before;  // null for a new table
    std::string name;
    Schema schema;
    bool empties = false;  // the rows go
    TablePtr filled;       // a draft, whose rows take their place

    // Resets the counter to this next value. A new id column needs it, and so does another type.
    std::optional<uint64_t> restart;
    std::optional<uint64_t> next_in_memory;  // if that differs from what a restart would find
  };
  std::vector<Put> puts;
  std::vector<TablePtr> drops;
};

// An open data directory. Safe to call from any thread; SQL runs on a sql::Connection.
// Destroying it without close() leaves the files as a kill would.
class Engine {
 public:
  // Creates the directory if it is missing or empty, and otherwise recovers it.
  Engine(const std::string& path, const Options& options);

  // A clean stop. No connection may be in use.
  void close();

  const Options& options() const { return options_; }
  const Policy& policy() const { return policy_; }
  const std::string& path() const { return directory_.path(); }
  Storage& storage() { return storage_; }
  Locks& locks() { return locks_; }
  Globals& globals() { return globals_; }

  // The result stays current only for a caller that holds the lock of table_lock(name).
  TablePtr find_table(std::string_view name);
  std::vector<TablePtr> tables();  // by name
  static std::string table_lock(std::string_view name) { return "t" + std::string(name); }

  // An empty table that only its maker can see, until define() is given it as `filled`.
  TablePtr draft(const std::string& name, const Schema& schema, uint64_t next);

  // Durable on return. The transaction has written only to drafts, and has locked every table
  // involved.
  void define(const Definitions& definitions, Transaction& transaction);

  void checkpoint();
  void checkpoint_if_due();
  void second_passed();  // InnoDB flushes its log once a second; here time is an input

 private:
  std::shared_ptr<Counter> make_counter(TableId id, const Schema& schema, redo::Counter logged);
  std::shared_ptr<Counter> prepare_counter(TableId id, const Definitions::Put& put,
                                           redo::CommitRecord& record);
  TablePtr prepare(const Definitions::Put& put, redo::CommitRecord& record);
  void run_checkpoint();

  recovery::DataDirectory directory_;
  const Options options_;
  const Policy& policy_;
  Storage storage_;
  Locks locks_;
  Globals globals_;
  std::mutex checkpoint_mutex_;
  std::atomic<uint64_t> ids_used_ = 0;

  std::mutex tables_mutex_;
  std::map<std::string, TablePtr, std::less<>> tables_;
};

}  // namespace recount::engine
