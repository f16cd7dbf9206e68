#include "engine/policy.h"

namespace recount::engine {
namespace {

// Logs each row's own id, never a reservation, so unused reservations come back after a restart.
class Mysql80Persistence final : public CounterPersistence {
 public:
  explicit Mysql80Persistence(const Setting& setting) : log_(setting.log) {}

  uint64_t open(uint64_t /*largest_id*/) override { return advance(log_.logged().value, 1, 1); }
  void inserting(uint64_t id, const Grid& /*grid*/) override { log_.raise(id); }
  void updated(uint64_t id, const Grid& /*grid*/) override { log_.raise(id); }

 private:
  CounterLog log_;
};

}  // namespace

Policy mysql80_policy() {
  return {
      .name = "mysql-8.0",
      .description = "redo at each change, then the dictionary at each checkpoint",
      .server = kMySql80,
      .default_lock_mode = LockMode::interleaved,
      .rollback_flushes = true,
      .alter_saves = Policy::AlterSaves::always,
      .copy_saves_reservations = false,
      .logs_start_past_type = true,
      .make_persistence = make_persistence<Mysql80Persistence>,
  };
}

}  // namespace recount::engine
