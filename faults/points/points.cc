// Fault points and planted bugs are both names that libfiu is asked about: a point that "fails"
// kills the process, and a bug that "fails" is made. Each has a row in a table here.

#include "faults/points/points.h"

#define FIU_ENABLE 1
#include <fiu-control.h>
#include <fiu.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <map>
#include <mutex>
#include <string>

#include "base/error.h"
#include "faults/points/bugs.h"

namespace recount::faults {
namespace {

// libfiu's callback gets only the name, so the deciders are kept by name.
struct Deciders {
  std::mutex mutex;
  std::map<std::string_view, std::function<bool()>> by_name;
};

Deciders& deciders() {
  static Deciders instance;
  return instance;
}

int decide_by_name(const char* name, int* /*failnum*/, void** /*info*/, unsigned* /*flags*/) {
  std::unique_lock lock(deciders().mutex);
  const std::function<bool()> decide = deciders().by_name.at(name);
  lock.unlock();
  return decide() ? 1 : 0;
}

// fiu-run sets these; its preloaded library then enables names itself.
bool started_by_fiu_run() noexcept {
  return (std::getenv("FIU_ENABLE") != nullptr || std::getenv("FIU_CTRL_FIFO") != nullptr) &&
         fiu_init(0) == 0;
}

// Under fiu-run, any name can be enabled at any time.
const bool kSteeredFromOutside = started_by_fiu_run();

// Whether this process has enabled one name. libfiu takes a lock even for a name that is not
// enabled, which would make threads contend, so it is asked only if it may say yes.
// Every name is a view of a whole string that lasts.
class Switch {
 public:
  bool may_fail() const { return on_.load(std::memory_order_acquire) || kSteeredFromOutside; }

  void enable(std::string_view name, std::function<bool()> decide) {
    {
      const std::lock_guard lock(deciders().mutex);
      deciders().by_name[name] = std::move(decide);
    }
    if (fiu_init(0) != 0 || fiu_enable_external(name.data(), 1, nullptr, 0, decide_by_name) != 0) {
      fail(Error::Kind::io, "libfiu cannot arm {}", name);
    }
    on_.store(true, std::memory_order_release);
  }

  void disable(std::string_view name) {
    if (on_.exchange(false)) fiu_disable(name.data());
  }

 private:
  std::atomic<bool> on_ = false;
};

bool fails(std::string_view name) { return fiu_fail(name.data()) != 0; }

// Whether row i of a table is that of enumerator i.
template <class Table, class Member>
constexpr bool is_indexed_by(const Table& table, Member member) {
  for (size_t i = 0; i < table.size(); ++i) {
    if (static_cast<size_t>(table[i].*member) != i) return false;
  }
  return true;
}

using enum Point;
using enum Needs;

// clang-format off
constexpr auto kPoints = std::to_array<PointInfo>({
  {create_dictionary_before, "create/dictionary/before", nothing, "a new directory is claimed, and holds nothing yet"},
  {create_dictionary_after, "create/dictionary/after", nothing, "its empty dictionary is durable"},
  {create_redo_after, "create/redo/after", nothing, "its first redo segment is durable"},
  {create_identity_after, "create/identity/after", nothing, "its identity file is durable, which completes it"},
  {recovery_dictionary_before, "recovery/dictionary/before", nothing, "recovery is about to open the dictionary"},
  {recovery_dictionary_after, "recovery/dictionary/after", nothing, "recovery has made the dictionary that it found durable"},
  {recovery_read_after, "recovery/read/after", nothing, "recovery has replayed the redo log into memory"},
  {recovery_rewrite_before, "recovery/rewrite/before", nothing, "recovery is about to cut the torn tail and write the end of the log again"},
  {recovery_rewrite_written, "recovery/rewrite/written", nothing, "the end of the log is written again, not synced"},
  {recovery_rewrite_after, "recovery/rewrite/after", nothing, "all that recovery read is durable"},
  {counter_reserve_after, "counter/reserve/after", nothing, "a statement has reserved values, and stored none of them"},
  {counter_log_before, "counter/log/before", counter_records, "a counter record is about to enter the log buffer"},
  {counter_log_after, "counter/log/after", counter_records, "a counter record is in the log buffer"},
  {counter_header_before, "counter/header/before", header_files, "a statement is about to rewrite its table's header file"},
  {counter_header_after, "counter/header/after", header_files, "the header file is rewritten, not synced"},
  {counter_lease_before, "counter/lease/before", leases, "a value has to wait for its lease to become durable"},
  {counter_lease_after, "counter/lease/after", leases, "the lease is durable, and its first value not yet handed out"},
  {commit_log_before, "commit/log/before", nothing, "a transaction's rows are about to enter the log buffer"},
  {commit_log_after, "commit/log/after", nothing, "a transaction's rows are in the log buffer"},
  {commit_flush_after, "commit/flush/after", nothing, "a commit has flushed what it has to, and is not yet acknowledged"},
  {ddl_log_before, "ddl/log/before", nothing, "a DDL statement is about to enter the log buffer"},
  {ddl_log_after, "ddl/log/after", nothing, "a DDL statement is in the log buffer"},
  {ddl_flush_after, "ddl/flush/after", nothing, "a DDL statement is durable, and not yet acknowledged"},
  {export_files_before, "export/files/before", nothing, "an export is about to write its files"},
  {export_files_after, "export/files/after", nothing, "the files of an export are durable"},
  {redo_flush_before, "redo/flush/before", nothing, "the log buffer is about to be written"},
  {redo_flush_written, "redo/flush/written", nothing, "the log buffer is written, not synced"},
  {redo_flush_after, "redo/flush/after", nothing, "the log buffer is written and, if this flush syncs, synced"},
  {redo_sync_before, "redo/sync/before", unsynced_commits, "what earlier flushes wrote is about to be synced"},
  {redo_sync_after, "redo/sync/after", unsynced_commits, "what earlier flushes wrote is synced"},
  {segment_create_before, "segment/create/before", nothing, "a redo segment is full"},
  {segment_create_after, "segment/create/after", nothing, "the next segment is durable, and the full one not yet sealed"},
  {segment_seal_after, "segment/seal/after", nothing, "the full segment is sealed and durable"},
  {segment_delete_before, "segment/delete/before", nothing, "a checkpoint is about to delete an old segment"},
  {segment_delete_after, "segment/delete/after", nothing, "a checkpoint has deleted an old segment"},
  {checkpoint_snapshot_after, "checkpoint/snapshot/after", nothing, "a checkpoint has fixed its position and what it will write"},
  {checkpoint_headers_before, "checkpoint/headers/before", header_files, "a checkpoint is about to sync the header files"},
  {checkpoint_headers_after, "checkpoint/headers/after", header_files, "the header files are durable"},
  {checkpoint_dictionary_before, "checkpoint/dictionary/before", nothing, "redo is durable, and the dictionary batch about to be written"},
  {checkpoint_dictionary_after, "checkpoint/dictionary/after", nothing, "the dictionary batch is durable, and old redo not yet deleted"},
  {stop_clean_before, "stop/clean/before", nothing, "a clean stop begins"},
  {stop_clean_after, "stop/clean/after", nothing, "a clean stop is complete"},
});
// clang-format on

static_assert(is_indexed_by(kPoints, &PointInfo::point) &&
              kPoints.back().point == stop_clean_after);

std::array<Switch, kPoints.size()> switches;

Switch& switch_of(Point point) { return switches[static_cast<size_t>(point)]; }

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

std::array<Switch, kBugs.size()> bug_switches;

Switch& switch_of(Bug bug) { return bug_switches[static_cast<size_t>(bug)]; }

const std::string& point_name(Bug bug) {
  static const auto names = [] {
    std::array<std::string, kBugs.size()> all;
    for (size_t i = 0; i < all.size(); ++i) all[i] = "bug/" + std::string(kBugs[i].name);
    return all;
  }();
  return names.at(static_cast<size_t>(bug));
}

}  // namespace

std::span<const PointInfo> all_points() { return kPoints; }

const PointInfo& info(Point point) { return kPoints.at(static_cast<size_t>(point)); }

void pass(Point point) {
  if (switch_of(point).may_fail() && fails(info(point).name)) kill_this_process();
}

void arm(Point point, std::function<bool()> on_hit) {
  switch_of(point).enable(info(point).name, std::move(on_hit));
}

void disarm(Point point) { switch_of(point).disable(info(point).name); }

void kill_this_process() {
  ::kill(::getpid(), SIGKILL);
  for (;;) ::pause();
}

std::span<const BugInfo> all_bugs() { return kBugs; }

bool planted(Bug bug) { return switch_of(bug).may_fail() && fails(point_name(bug)); }

void plant(Bug bug) {
  switch_of(bug).enable(point_name(bug), [] { return true; });
}

}  // namespace recount::faults
