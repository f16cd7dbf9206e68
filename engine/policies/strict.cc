#include "engine/policy.h"
#include "engine/storage.h"

namespace recount::engine {
namespace {

using faults::Point;

// No id is stored until a lease that covers it is durable, so there is no reuse window.
//
// The lease is renewed when half of it is used. The renewal only enters the log buffer, and
// normally some commit has flushed it long before it is needed. Leases are in ids, not in steps,
// so a changed increment or an explicit jump can only make one run out sooner.
class StrictPersistence final : public CounterPersistence {
 public:
  explicit StrictPersistence(const Setting& setting)
      : log_(setting.log), interval_(setting.interval), durable_(log_.logged().value) {}

  uint64_t open(uint64_t /*largest_id*/) override { return advance(durable_, 1, 1); }
  void inserting(uint64_t id, const Grid& grid) override { cover(id, grid); }
  void updated(uint64_t id, const Grid& grid) override { cover(id, grid); }

  // Nothing at or above `next` was handed out, so that part of the lease can go back.
  void stopping(uint64_t next) override {
    if (next - 1 < log_.logged().value) log_.replace(next - 1);
  }

 private:
  void cover(uint64_t id, const Grid& grid) {
    Storage& storage = log_.storage();
    if (storage.is_durable(renewal_)) durable_ = log_.logged().value;
    if (advance(id, (interval_ - 1) / 2, grid.increment) > log_.logged().value) {
      log_.raise(advance(id, interval_ - 1, grid.increment));
      renewal_ = storage.last_ticket();
    }
    if (id <= durable_) return;
    faults::pass(Point::counter_lease_before);
    storage.flush(renewal_, redo::Flush::sync);
    durable_ = log_.logged().value;
    faults::pass(Point::counter_lease_after);
  }

  CounterLog log_;
  const uint64_t interval_;
  uint64_t durable_;  // the end of the lease that is on disk
  Storage::Ticket renewal_;
};

}  // namespace

Policy strict_policy() {
  return {
      .name = "strict",
      .description = "a lease of --interval values, durable before the first is handed out",
      .default_lock_mode = LockMode::interleaved,
      .default_interval = 100,
      .at_maximum = Policy::AtMaximum::passes,
      .own_points = faults::Needs::leases,
      .make_persistence = make_persistence<StrictPersistence>,
  };
}

}  // namespace recount::engine
