#include "engine/counter.h"

#include <algorithm>

#include "engine/sql_error.h"
#include "faults/points/bugs.h"

namespace recount::engine {
namespace {

using faults::Bug;
using faults::planted;

constexpr uint64_t kLargestBulkReservation = 65'535;

[[noreturn]] void refuse_exhausted() {
  refuse(Code::counter_exhausted, "The AUTO_INCREMENT counter has no value left");
}

[[noreturn]] void refuse_out_of_range(Code code) {
  refuse(code, "The next AUTO_INCREMENT value is out of the column's range");
}

class NoPersistence final : public CounterPersistence {
 public:
  uint64_t open(uint64_t largest_id) override { return advance(largest_id, 1, 1); }
};

}  // namespace

Counter::Counter(const Policy& policy, LockMode mode, const CounterPersistence::Setting& setting)
    : policy_(policy),
      mode_(policy.reserves ? mode : LockMode::traditional),
      maximum_(setting.type_maximum),
      lock_name_("a" + std::to_string(setting.log.table().value)),
      persistence_(policy.make_persistence(setting)) {}

Counter::Counter(const Policy& policy, LockMode mode, TableId table, uint64_t maximum)
    : policy_(policy),
      mode_(policy.reserves ? mode : LockMode::traditional),
      maximum_(maximum),
      lock_name_("a" + std::to_string(table.value)),
      persistence_(std::make_unique<NoPersistence>()) {}

void Counter::open(uint64_t largest_id) {
  const uint64_t next = persistence_->open(largest_id);
  const bool started_past_type = policy_.logs_start_past_type && next - 1 > maximum_;
  start_at(started_past_type ? next - 1 : capped(next, 0));
}

void Counter::start_at(uint64_t next) {
  const std::lock_guard lock(mutex_);
  next_ = next;
}

uint64_t Counter::next() {
  const std::lock_guard lock(mutex_);
  return next_;
}

Grid Counter::grid() {
  const std::lock_guard lock(mutex_);
  return grid_;
}

void Counter::forget_grid() {
  const std::lock_guard lock(mutex_);
  grid_ = kNoGrid;
}

// MySQL goes straight to the maximum once the counter is within one offset of it.
uint64_t Counter::capped(uint64_t value, uint64_t margin) const {
  const bool sticks = policy_.at_maximum == Policy::AtMaximum::sticks;
  return sticks && advance(value, margin, 1) >= maximum_ ? maximum_ : value;
}

void Counter::raise(uint64_t next, const Grid& connection) {
  next = capped(next, grid_.offset);
  if (next <= next_) return;
  persistence_->next_moved(next, connection);
  next_ = next;
}

Allocation::Allocation(Counter& counter, const Shape& shape, Locks& locks, Locks::Owner& owner)
    : counter_(counter), shape_(shape), locks_(locks), owner_(owner) {}

// Takes the counter's mutex, and before it the AUTO-INC lock where the lock mode asks for that.
std::unique_lock<std::mutex> Allocation::enter() {
  std::unique_lock mutex(counter_.mutex_);
  const bool needs_lock =
      counter_.mode_ == LockMode::traditional ||
      (counter_.mode_ == LockMode::consecutive && (!shape_.rows || counter_.lock_users_ > 0));
  if (!needs_lock || !lock_.empty()) return mutex;
  if (!std::exchange(uses_lock_, true)) ++counter_.lock_users_;
  mutex.unlock();
  locks_.acquire(owner_, counter_.lock_name_, Locks::kExclusive, lock_);
  mutex.lock();
  return mutex;
}

void Allocation::unlock() {
  if (!std::exchange(uses_lock_, false)) return;
  locks_.release(owner_, lock_);
  const std::lock_guard mutex(counter_.mutex_);
  --counter_.lock_users_;
}

// Rules 2 and 3. Returns the first value.
uint64_t Allocation::reserve() {
  if (shape_.forced && reservations_++ == 0) {
    range_end_ = kExhausted;
    return *shape_.forced;
  }
  const std::unique_lock mutex = enter();
  if (countdown_ == 0) {
    const uint64_t doubled =
        std::min(uint64_t{1} << std::min(reservations_, 16U), kLargestBulkReservation);
    countdown_ = reservations_ == 0 ? shape_.rows.value_or(shape_.first_in_bulk) : doubled;
  }
  ++reservations_;
  const uint64_t from = std::max(position_, counter_.next_);
  const bool sticks = counter_.policy_.at_maximum == Policy::AtMaximum::sticks;
  if (from == kExhausted || (sticks && counter_.next_ > counter_.maximum_)) refuse_exhausted();
  const uint64_t first = shape_.grid.above(from - 1);
  if (first > counter_.maximum_) return first;

  range_end_ = advance(first, countdown_, shape_.grid.increment);
  if (counter_.policy_.reserves) counter_.grid_ = shape_.grid;
  if (counter_.mode_ != LockMode::traditional) {
    raised_to_ = counter_.capped(range_end_, shape_.grid.offset);
    counter_.raise(range_end_, shape_.grid);
  }
  return first;
}

uint64_t Allocation::generate(bool lenient) {
  position_before_row_ = position_;
  const bool passes = counter_.policy_.at_maximum == Policy::AtMaximum::passes;
  const bool overflows = counter_.policy_.at_maximum == Policy::AtMaximum::overflows;
  if (overflows && position_ == kExhausted) refuse_out_of_range(Code::out_of_range);
  if (!passes && position_ > counter_.maximum_) refuse_exhausted();
  uint64_t id = position_;
  if (id >= range_end_) {
    id = reserve();
    if (planted(Bug::bulk_insert_unlocks_early) && !shape_.rows) unlock();
    faults::pass(faults::Point::counter_reserve_after);
  }
  if (id > counter_.maximum_ && lenient && !passes) id = shape_.grid.at_most(counter_.maximum_);
  if (id > counter_.maximum_ || id == kExhausted) {
    refuse_out_of_range(passes ? Code::counter_out_of_range : Code::out_of_range);
  }
  if (position_before_row_ == 0) position_before_row_ = id;
  position_ = shape_.grid.above(id);
  return id;
}

void Allocation::use_explicit(uint64_t id) {
  position_before_row_ = position_;
  if (position_ != 0 && id >= position_) position_ = shape_.grid.above(id);
}

void Allocation::writing() {
  if (!counter_.policy_.transactional) enter();
}

void Allocation::inserting(uint64_t id) {
  writing();
  if (id == 0) return;
  const std::lock_guard mutex(counter_.mutex_);
  if (!planted(Bug::insert_not_logged)) counter_.persistence_->inserting(id, shape_.grid);
}

// Rules 3, 4 and 5.
void Allocation::inserted(uint64_t id, bool duplicate) {
  if (countdown_ > 0) --countdown_;
  const bool raises =
      duplicate ? shape_.duplicates_raise && counter_.policy_.reserves : id >= raised_to_;
  if (raises) raise_above(id);
}

// Rule 6.
void Allocation::row_dropped() { position_ = position_before_row_; }

// Rule 9.
void Allocation::updated(uint64_t id) {
  if (id == 0) return;
  if (counter_.policy_.update_raises) raise_above(id);
  const std::lock_guard mutex(counter_.mutex_);
  if (!planted(Bug::update_not_logged)) counter_.persistence_->updated(id, counter_.grid_);
}

void Allocation::upserted(uint64_t id) {
  if (!counter_.policy_.update_raises) raise_above(id);
}

void Allocation::end_statement() {
  counter_.tell_persistence(
      [](CounterPersistence& persistence, uint64_t next) { persistence.statement_ended(next); });
}

void Allocation::raise_above(uint64_t id) {
  if (id == 0) return;
  const std::unique_lock mutex = enter();
  counter_.raise(counter_.grid_.above(id), shape_.grid);
}

}  // namespace recount::engine
