#include "engine/policy.h"

#include <array>

#include "base/text.h"
#include "engine/schema.h"
#include "engine/storage.h"
#include "faults/points/bugs.h"

namespace recount::engine {

void CounterLog::raise(uint64_t value) {
  if (logged_.value == 0 && planted(faults::Bug::first_value_not_logged)) logged_.value = value;
  if (value > logged_.value) append({logged_.version, value});
}

void CounterLog::replace(uint64_t value) { append({logged_.version.next(), value}); }

void CounterLog::append(redo::Counter counter) {
  faults::pass(faults::Point::counter_log_before);
  storage_.log(redo::CounterRecord{table_, counter});
  logged_ = counter;
  faults::pass(faults::Point::counter_log_after);
}

std::span<const Policy> all_policies() {
  static const std::array policies{mysql80_policy(), mariadb_policy(), mysql57_policy(),
                                   alisql_policy(),  myisam_policy(),  strict_policy()};
  return policies;
}

const Policy& find_policy(std::string_view name) {
  return find_named("policy", name, all_policies());
}

std::optional<redo::Counter> read_own_counter(const Policy& policy, const std::string& data_path,
                                              TableId id, const dictionary::Table& table) {
  if (!Schema::read(table.definition.schema).auto_column() || policy.read_counter_file == nullptr)
    return std::nullopt;
  return policy.read_counter_file(data_path, id);
}

bool applies(const faults::PointInfo& point, const Options& options) {
  const Policy& policy = find_policy(options.resolved().policy);
  switch (point.needs) {
    case faults::Needs::nothing: return true;
    case faults::Needs::counter_records: return policy.logs_counters;
    case faults::Needs::unsynced_commits: return options.flush_at_commit == FlushAtCommit::write;
    default: return point.needs == policy.own_points;
  }
}

}  // namespace recount::engine
