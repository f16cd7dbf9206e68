#include "engine/policy.h"

namespace recount::engine {
namespace {

class MariaDbPersistence final : public CounterPersistence {
 public:
  explicit MariaDbPersistence(const Setting& setting)
      : log_(setting.log), maximum_(setting.type_maximum) {}

  // A stored value that the column cannot hold is taken for a wrong one.
  uint64_t open(uint64_t largest_id) override {
    if (log_.logged().value > maximum_) log_.replace(largest_id);
    return advance(log_.logged().value, 1, 1);
  }
  void inserting(uint64_t id, const Grid& /*grid*/) override { log_.raise(id); }

  // MariaDB logs the next value here, not the row's, so a restart skips one more.
  void updated(uint64_t id, const Grid& grid) override { log_.raise(grid.above(id)); }

 private:
  CounterLog log_;
  const uint64_t maximum_;
};

}  // namespace

Policy mariadb_policy() {
  return {
      .name = "mariadb",
      .description = "redo at each change, then a root record beside the rows (10.2.4 and later)",
      .server = kMariaDb,
      .replace_remembers = true,
      .alter_uses_grid = true,
      .at_maximum = Policy::AtMaximum::passes,
      .home = dictionary::CounterHome::root,
      .make_persistence = make_persistence<MariaDbPersistence>,
  };
}

}  // namespace recount::engine
