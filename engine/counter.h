#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "engine/locks.h"
#include "engine/policy.h"

namespace recount::engine {

// A table's next value in memory. Statements move it through an Allocation.
class Counter {
 public:
  Counter(const Policy& policy, LockMode mode, const CounterPersistence::Setting& setting);
  // One that nothing makes durable, for a table that a DDL statement is still filling.
  Counter(const Policy& policy, LockMode mode, TableId table, uint64_t maximum);

  void open(uint64_t largest_id);  // when the directory is opened
  void start_at(uint64_t next);    // after a reset; past the type's end it gives no value
  // The next value that a row with this id leaves.
  uint64_t above(uint64_t id) const { return capped(advance(id, 1, 1), 0); }
  uint64_t maximum() const { return maximum_; }
  uint64_t next();
  Grid grid();
  void forget_grid();  // DDL does that

  // Calls `tell(persistence, next)` under the mutex.
  template <class Tell>
  void tell_persistence(Tell tell) {
    const std::lock_guard lock(mutex_);
    tell(*persistence_, next_);
  }

 private:
  friend class Allocation;

  uint64_t capped(uint64_t value, uint64_t margin) const;
  void raise(uint64_t next, const Grid& connection);

  const Policy& policy_;
  const LockMode mode_;
  const uint64_t maximum_;
  const std::string lock_name_;

  std::mutex mutex_;
  const std::unique_ptr<CounterPersistence> persistence_;
  uint64_t next_ = 1;
  static constexpr Grid kNoGrid{1, 0};
  Grid grid_ = kNoGrid;    // of the last reservation
  size_t lock_users_ = 0;  // statements that hold the AUTO-INC lock, or wait for it
};

// One statement's use of a counter. docs/counters.md numbers the rules cited here.
// The AUTO-INC lock, if it was needed, is held until this object ends.
class Allocation {
 public:
  struct Shape {
    Grid grid;
    std::optional<uint64_t> rows;    // none: a bulk statement, whose count is not known
    bool duplicates_raise = false;   // rule 5
    std::optional<uint64_t> forced;  // SET insert_id
    uint64_t first_in_bulk = 1;      // rule 15
  };

  Allocation(Counter& counter, const Shape& shape, Locks& locks, Locks::Owner& owner);
  Allocation(const Allocation&) = delete;
  Allocation& operator=(const Allocation&) = delete;
  ~Allocation() { unlock(); }

  // Takes the AUTO-INC lock now, if this statement is going to need it.
  void lock() { enter(); }
  bool needs_lock_for_bulk() const { return counter_.mode_ != LockMode::interleaved; }

  // For each row, one of these two. Ids that are negative or zero are given as 0.
  // With `lenient`, MySQL stores the largest value that fits in place of one that does not.
  uint64_t generate(bool lenient);
  void use_explicit(uint64_t id);

  // Before any row is changed. With no transactions, statements may not overlap at all.
  void writing();

  // Around each attempt to store a row.
  void inserting(uint64_t id);
  void inserted(uint64_t id, bool duplicate);
  void row_dropped();  // by IGNORE or ON DUPLICATE KEY UPDATE

  void updated(uint64_t id);   // an existing row was given another id
  void upserted(uint64_t id);  // ON DUPLICATE KEY UPDATE changed the row with this id
  void end_statement();

 private:
  std::unique_lock<std::mutex> enter();
  void unlock();
  uint64_t reserve();
  void raise_above(uint64_t id);

  Counter& counter_;
  const Shape shape_;
  Locks& locks_;
  Locks::Owner& owner_;
  Locks::Grants lock_;
  bool uses_lock_ = false;

  uint64_t position_ = 0;  // the value for the next row; 0 before the first reservation
  uint64_t position_before_row_ = 0;
  uint64_t range_end_ = 0;
  uint64_t raised_to_ = 0;  // what the last reservation set the counter to, if it did
  uint64_t countdown_ = 0;
  unsigned reservations_ = 0;
};

}  // namespace recount::engine
