#include <optional>

#include "engine/policy.h"

namespace recount::engine {
namespace {

// Logs once in `interval` values, that far ahead.
//
// The distance is worked out with the increment of the moment, both when a record is written and
// when deciding whether one is due. So a larger increment carries the counter past the stored
// value: the weakness that AliSQL documents, kept here on purpose.
class AliSqlPersistence final : public CounterPersistence {
 public:
  explicit AliSqlPersistence(const Setting& setting)
      : log_(setting.log), interval_(setting.interval) {}

  uint64_t open(uint64_t /*largest_id*/) override { return advance(log_.logged().value, 1, 1); }

  void next_moved(uint64_t next, const Grid& grid) override {
    const auto ahead_of = [&](uint64_t from) {
      return advance(from, interval_ - 1, grid.increment);
    };
    if (next_at_last_record_ && next <= ahead_of(*next_at_last_record_)) return;
    log_.raise(ahead_of(next) - 1);
    next_at_last_record_ = next;
  }

 private:
  CounterLog log_;
  const uint64_t interval_;
  std::optional<uint64_t> next_at_last_record_;
};

}  // namespace

Policy alisql_policy() {
  return {
      .name = "alisql",
      .description = "redo and a root record, once in --interval values, written ahead",
      .server = kMySql57,
      .update_raises = false,
      .home = dictionary::CounterHome::root,
      .make_persistence = make_persistence<AliSqlPersistence>,
  };
}

}  // namespace recount::engine
