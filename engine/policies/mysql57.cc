#include "engine/policy.h"

namespace recount::engine {
namespace {

class Mysql57Persistence final : public CounterPersistence {
 public:
  explicit Mysql57Persistence(const Setting& /*setting*/) {}

  uint64_t open(uint64_t largest_id) override { return advance(largest_id, 1, 1); }
};

}  // namespace

Policy mysql57_policy() {
  return {
      .name = "mysql-5.7",
      .description = "memory only, MAX(id) + 1 at open (also MariaDB to 10.2.3)",
      .server = kMySql57,
      .update_raises = false,
      .logs_resets = false,
      .logs_counters = false,
      .make_persistence = make_persistence<Mysql57Persistence>,
  };
}

}  // namespace recount::engine
