#include "engine/policy.h"

namespace recount::engine {
namespace {

class Mysql57Keeper final : public Keeper {
 public:
  explicit Mysql57Keeper(const Setting& /*setting*/) {}

  uint64_t open(uint64_t largest_id) override { return advance(largest_id, 1, 1); }
};

}  // namespace

Policy mysql57_policy() {
  return {
      .name = "mysql-5.7",
      .description = "memory only, MAX(id) + 1 at open (also MariaDB to 10.2.3)",
      .update_raises = false,
      .logs_resets = false,
      .logs_counters = false,
      .make_keeper = make_keeper<Mysql57Keeper>,
  };
}

}  // namespace recount::engine
