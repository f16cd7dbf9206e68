#include "torture/search/coverage.h"

#include <algorithm>

namespace recount::torture {
namespace {

void raise(uint64_t& record, uint64_t value) { record = std::max(record, value); }

void add_to_sorted(std::vector<std::string>& names, const std::string& name) {
  const auto place = std::lower_bound(names.begin(), names.end(), name);
  if (place == names.end() || *place != name) names.insert(place, name);
}

}  // namespace

void Coverage::add(const Recording& recording, uint64_t generation) {
  positions += recording.moments.size() + 1;
  raise(generations, generation);
  for (const std::string& what : recording.unobserved) add_to_sorted(unobserved, what);
  for (const Moment& moment : recording.moments) operations += moment.operation ? 1 : 0;
}

void Coverage::merge(const Coverage& part) {
  for (const auto sum :
       {&Coverage::operations, &Coverage::positions, &Coverage::positions_tried,
        &Coverage::kill_states, &Coverage::power_states, &Coverage::causes, &Coverage::causes_tried,
        &Coverage::failed_calls, &Coverage::recoveries_recorded, &Coverage::pruned_states})
    this->*sum += part.*sum;
  for (const auto record :
       {&Coverage::largest_id, &Coverage::largest_commit_rows, &Coverage::largest_commit_bytes,
        &Coverage::tables, &Coverage::tables_skipped, &Coverage::generations})
    raise(this->*record, part.*record);
  for (const auto& [kind, count] : part.statements) statements[kind] += count;
  for (const std::string& what : part.unobserved) add_to_sorted(unobserved, what);
  for (const std::string& table : part.written_tables) add_to_sorted(written_tables, table);
  tables_written = written_tables.size();
}

}  // namespace recount::torture
