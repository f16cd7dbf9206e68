#include "faults/points/bugs.h"

#include <array>
#include <string>

#include "faults/points/fiu.h"

namespace recount::faults {
namespace {

using enum Bug;

// clang-format off
constexpr auto kBugs = std::to_array<BugInfo>({
  {insert_not_logged, "insert-not-logged", "", "the counter is not logged on insert"},
  {update_not_logged, "update-not-logged", "", "the counter is not logged when UPDATE raises an id"},
  {first_value_not_logged, "first-value-not-logged", "", "the counter is not logged for a table's first value"},
  {import_not_logged, "import-not-logged", "", "the counter is not logged after an import"},
  {commit_not_synced, "commit-not-synced", "", "a commit is acknowledged before its sync"},
  {segment_name_not_synced, "segment-name-not-synced", "", "a new segment's directory is not synced"},
  {redo_deleted_early, "redo-deleted-early", "", "redo is deleted before the dictionary is durable"},
  {dictionary_not_synced, "dictionary-not-synced", "", "the dictionary commit is not synced"},
  {checkpoint_misses_counter, "checkpoint-misses-counter", "--threads 4", "a checkpoint misses a counter that changes while it runs"},
  {recovery_ignores_versions, "recovery-ignores-versions", "", "recovery takes the highest counter, whatever its version"},
  {recovery_ignores_checksums, "recovery-ignores-checksums", "", "recovery takes a torn block for a whole one"},
  {torn_tail_left, "torn-tail-left", "--flush-at-commit 2", "a torn tail is left in the log, and later returns"},
  {recovery_not_synced, "recovery-not-synced", "--flush-at-commit 2", "recovery does not sync the redo that it read"},
  {failed_sync_retried, "failed-sync-retried", "--errors", "a failed sync is retried, and the retry believed"},
  {rollback_lowers_counter, "rollback-lowers-counter", "", "ROLLBACK gives the transaction's ids back"},
  {bulk_insert_unlocks_early, "bulk-insert-unlocks-early", "--threads 4 --lock-mode 1", "a bulk insert lets go of the AUTO-INC lock after each reservation"},
});
// clang-format on

static_assert(is_indexed_by(kBugs, &BugInfo::bug) && kBugs.back().bug == bulk_insert_unlocks_early);

std::array<fiu::Switch, kBugs.size()> bug_switches;

fiu::Switch& switch_of(Bug bug) { return bug_switches[static_cast<size_t>(bug)]; }

const std::string& point_name(Bug bug) {
  static const auto names = [] {
    std::array<std::string, kBugs.size()> all;
    for (size_t i = 0; i < all.size(); ++i) all[i] = "bug/" + std::string(kBugs[i].name);
    return all;
  }();
  return names.at(static_cast<size_t>(bug));
}

}  // namespace

std::span<const BugInfo> all_bugs() { return kBugs; }

bool planted(Bug bug) { return switch_of(bug).may_fail() && fiu::fails(point_name(bug)); }

void plant(Bug bug) {
  switch_of(bug).enable(point_name(bug), [] { return true; });
}

}  // namespace recount::faults
