// How AUTO_INCREMENT values are allocated. These are the rules of the real servers, and the engine
// cites them by number.
//
// A table has a next value in memory. A connection generates values on its grid:
// auto_increment_offset plus multiples of auto_increment_increment. A statement takes values from
// the table in a range, its reservation. A bulk statement is one whose number of rows is not known
// beforehand, such as INSERT … SELECT or LOAD DATA.
//
// 1. NULL, DEFAULT and 0 ask for a value; 0 does not under NO_AUTO_VALUE_ON_ZERO. A negative id
//    moves nothing.
// 2. A statement reserves when a row first needs a value, from the first grid value at or above the
//    next value. With a known row count it takes that many, explicit rows included. A bulk
//    statement takes 1, then 2, then 4, and so on up to 65,535 at a time. In lock mode 0 a
//    reservation does not move the counter.
// 3. Each attempt to store a row counts the reservation down. After an explicit id has jumped past
//    the range, the statement reserves what is left of the count.
// 4. A stored row at or past the end of the range raises the next value above it, on the grid of
//    the table's last reservation. Before any, and after DDL, that grid is 1.
// 5. A row that is a duplicate raises the next value too, under REPLACE and the bulk statements.
// 6. When IGNORE or ON DUPLICATE KEY UPDATE drops a row, the next row takes the same value.
// 7. REPLACE fails with 1062 if a generated id is itself the duplicate. In MariaDB, once a row with
//    a generated id has collided with any other row, every later duplicate id of that statement
//    fails too.
// 8. LAST_INSERT_ID() is the first generated value that a statement stored, even if it then failed.
//    It moves when the statement ends. LAST_INSERT_ID(x) sets it at once, and a generated value
//    then replaces that. An expression reads an id that is still to be generated as 0.
// 9. An UPDATE to a larger id raises the next value, except under mysql-5.7 and alisql.
// 10. ALTER TABLE … AUTO_INCREMENT = N gives the larger of N and MAX(id) + 1; MariaDB rounds the
//     latter up to the table's grid, in memory only. TRUNCATE gives 1. RENAME keeps the counter,
//     and CREATE TABLE … LIKE does not copy it. In MySQL, N = 0 gives 3 in an empty table that has
//     generated a value since it was last opened or altered.
// 11. DDL, BEGIN and FLUSH commit the open transaction.
// 12. myisam reserves nothing, takes no row back, and runs one writer at a time.
// 13. InnoDB changes a table in place unless it has to copy it: for another type, an existing
//     column that becomes the id, a primary key that is dropped, or ALGORITHM=COPY. MyISAM copies
//     for any change to columns or keys. Both keep the next value. MySQL 8.0 then makes it durable,
//     and MariaDB does so after a copy. OPTIMIZE is an ALTER with no change.
// 14. A copy inserts the rows as one statement with a known count, so NULL and 0 in a new id column
//     get values. MySQL 8.0 does not make that reservation durable. An id column that is added in
//     place, on a grid other than 1, skips the grid's first value, or its first two if offset and
//     increment are equal. A column that loses AUTO_INCREMENT loses the counter.
// 15. CREATE TABLE … SELECT is a bulk statement. MariaDB makes its reservations durable, and its
//     first reservation has as many values as the connection's last INSERT had rows.
//
// At the end of a type, MySQL's counter jumps to the maximum once it is within one offset of it,
// and stays. The next insert is then a duplicate (1062), or 1467 within a statement. Under mariadb
// and strict the counter goes past the end and gives error 167, and under myisam error 1264. The id
// 2^64 - 1 is never generated. A counter that CREATE or ALTER has put past the end gives no id
// (1467 in MySQL's InnoDB) until the column is widened.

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

// One statement's use of a counter. The AUTO-INC lock, if it was needed, is held until this object
// ends.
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
