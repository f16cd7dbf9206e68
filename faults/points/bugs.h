#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace recount::faults {

// Mistakes that the engine makes on request, to prove that torture finds them. Each is a libfiu
// point named bug/NAME. The oracle and the workload know nothing of them.
// They are in the order of their table in points.cc.
enum class Bug : uint8_t {
  insert_not_logged,
  update_not_logged,
  first_value_not_logged,
  import_not_logged,
  commit_not_synced,
  segment_name_not_synced,
  redo_deleted_early,
  dictionary_not_synced,
  checkpoint_misses_counter,
  recovery_ignores_versions,
  recovery_ignores_checksums,
  torn_tail_left,
  recovery_not_synced,
  failed_sync_retried,
  rollback_lowers_counter,
  bulk_insert_unlocks_early,
};

struct BugInfo {
  Bug bug;
  std::string_view name;
  std::string_view options;  // what else torture needs in order to find it
  std::string_view description;
};

std::span<const BugInfo> all_bugs();

bool planted(Bug bug);
void plant(Bug bug);  // in this process, for good

}  // namespace recount::faults
