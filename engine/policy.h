#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "dictionary/dictionary.h"
#include "engine/options.h"
#include "engine/server.h"
#include "faults/points/points.h"

namespace recount::engine {

// No counter ever generates this value, so sums stop there.
constexpr uint64_t kExhausted = std::numeric_limits<uint64_t>::max();

// value + steps * increment, or kExhausted.
inline uint64_t advance(uint64_t value, uint64_t steps, uint64_t increment) {
  uint64_t distance = 0;
  const bool overflows = __builtin_mul_overflow(steps, increment, &distance) ||
                         __builtin_add_overflow(value, distance, &value);
  return overflows ? kExhausted : value;
}

// The values that a connection generates: auto_increment_increment and auto_increment_offset.
struct Grid {
  uint64_t increment = 1;
  uint64_t offset = 1;

  // The first grid value greater than `value`. The arithmetic wraps as the servers' does, which
  // decides what an offset above the increment means.
  uint64_t above(uint64_t value) const {
    const uint64_t next =
        increment == 1 ? value + 1 : (value + increment - offset) / increment * increment + offset;
    return next > value ? next : kExhausted;
  }

  uint64_t at_most(uint64_t value) const {
    return value < offset ? value : value - (value - offset) % increment;
  }
};

class Storage;

// The record of one table's counter in the redo log: its highest logged value.
class CounterLog {
 public:
  CounterLog(Storage& storage, TableId table, redo::Counter logged)
      : storage_(storage), table_(table), logged_(logged) {}

  Storage& storage() { return storage_; }
  TableId table() const { return table_; }
  const redo::Counter& logged() const { return logged_; }

  // Appends a record if `value` is above the highest logged.
  void raise(uint64_t value);
  // Appends a record with the next version, which may lower the value.
  void replace(uint64_t value);

 private:
  void append(redo::Counter counter);

  Storage& storage_;
  TableId table_;
  redo::Counter logged_;
};

// Makes one table's counter outlast the process, in its policy's way. It hears of everything that
// happens to the counter, always under the counter's mutex, and lives until the counter is reset.
class CounterPersistence {
 public:
  struct Setting {
    CounterLog log;
    std::string data_path;
    uint64_t interval;
    uint64_t type_maximum;
  };

  virtual ~CounterPersistence() = default;

  // The next value, when the directory is opened.
  virtual uint64_t open(uint64_t largest_id) = 0;

  virtual void table_creating() {}  // before the table, or its id column, is logged
  virtual void table_dropped() {}   // after it is durably gone

  // A row is about to be stored with this id. It may yet turn out to be a duplicate.
  virtual void inserting(uint64_t /*id*/, const Grid& /*grid*/) {}
  // An existing row has been given this id.
  virtual void updated(uint64_t /*id*/, const Grid& /*grid*/) {}
  virtual void next_moved(uint64_t /*next*/, const Grid& /*grid*/) {}
  virtual void statement_ended(uint64_t /*next*/) {}
  virtual void checkpointing() {}
  virtual void stopping(uint64_t /*next*/) {}
};

// How a server counts, and where it keeps the count. One file each, in policies/.
struct Policy {
  enum class AtMaximum {
    sticks,     // the counter stays at the type's maximum, so the next insert is a duplicate
    passes,     // it goes beyond, and the next insert fails with 167
    overflows,  // the same, with 1264
  };

  // Which ALTER TABLE makes the next value in memory durable, reservations and all.
  enum class AlterSaves { when_it_copies, always };

  std::string_view name;
  std::string_view description;
  Server server = kNoServer;
  LockMode default_lock_mode = LockMode::consecutive;
  uint64_t default_interval = 1;

  bool reserves = true;       // false: only stored rows move the counter, under a table lock
  bool update_raises = true;  // an UPDATE to a larger id moves the counter
  bool transactional = true;  // false: every statement commits what it got done
  bool rollback_flushes = false;
  bool replace_remembers = false;  // rule 7
  bool alter_uses_grid = false;    // rule 10
  AtMaximum at_maximum = AtMaximum::sticks;
  AlterSaves alter_saves = AlterSaves::when_it_copies;  // rule 13
  bool copy_saves_reservations = true;                  // rule 14
  bool logs_start_past_type = false;                    // as it is, so that a restart keeps it

  bool logs_resets = true;
  dictionary::CounterHome home = dictionary::CounterHome::definition;
  bool logs_counters = true;
  faults::Needs own_points = faults::Needs::nothing;
  std::unique_ptr<CounterPersistence> (*make_persistence)(
      const CounterPersistence::Setting& setting) = nullptr;
  // For a counter that is kept in a file of its own. Throws if that is damaged.
  redo::Counter (*read_counter_file)(const std::string& data_path, TableId table) = nullptr;
};

template <class SomePersistence>
std::unique_ptr<CounterPersistence> make_persistence(const CounterPersistence::Setting& setting) {
  return std::make_unique<SomePersistence>(setting);
}

Policy mysql80_policy();
Policy mariadb_policy();
Policy mysql57_policy();
Policy alisql_policy();
Policy myisam_policy();
Policy strict_policy();

std::span<const Policy> all_policies();  // the first is the default
const Policy& find_policy(std::string_view name);

// Nothing if the table has no counter, or the policy no such file. Throws for a damaged schema too.
std::optional<redo::Counter> read_own_counter(const Policy& policy, const std::string& data_path,
                                              TableId id, const dictionary::Table& table);

// Whether an engine with these options can ever pass the point.
bool applies(const faults::PointInfo& point, const Options& options);

}  // namespace recount::engine
