#include "faults/points/points.h"

#include <unistd.h>

#include <array>
#include <csignal>

#include "faults/points/fiu.h"

namespace recount::faults {
namespace {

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

std::array<fiu::Switch, kPoints.size()> switches;

fiu::Switch& switch_of(Point point) { return switches[static_cast<size_t>(point)]; }

}  // namespace

std::span<const PointInfo> all_points() { return kPoints; }

const PointInfo& info(Point point) { return kPoints.at(static_cast<size_t>(point)); }

void pass(Point point) {
  if (switch_of(point).may_fail() && fiu::fails(info(point).name)) kill_this_process();
}

void arm(Point point, std::function<bool()> on_hit) {
  switch_of(point).enable(info(point).name, std::move(on_hit));
}

void disarm(Point point) { switch_of(point).disable(info(point).name); }

void kill_this_process() {
  ::kill(::getpid(), SIGKILL);
  for (;;) ::pause();
}

}  // namespace recount::faults
