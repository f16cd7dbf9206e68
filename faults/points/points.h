// Fault points are named places in the engine at which it can be killed. They stand on both sides
// of each step that makes something durable. Users' scripts name them, so a name is never taken
// back.

#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

namespace recount::faults {

// In the order of the table in points.cc, which names and describes them.
enum class Point : uint8_t {
  create_dictionary_before,
  create_dictionary_after,
  create_redo_after,
  create_identity_after,
  recovery_dictionary_before,
  recovery_dictionary_after,
  recovery_read_after,
  recovery_rewrite_before,
  recovery_rewrite_written,
  recovery_rewrite_after,
  counter_reserve_after,
  counter_log_before,
  counter_log_after,
  counter_header_before,
  counter_header_after,
  counter_lease_before,
  counter_lease_after,
  commit_log_before,
  commit_log_after,
  commit_flush_after,
  ddl_log_before,
  ddl_log_after,
  ddl_flush_after,
  export_files_before,
  export_files_after,
  redo_flush_before,
  redo_flush_written,
  redo_flush_after,
  redo_sync_before,
  redo_sync_after,
  segment_create_before,
  segment_create_after,
  segment_seal_after,
  segment_delete_before,
  segment_delete_after,
  checkpoint_snapshot_after,
  checkpoint_headers_before,
  checkpoint_headers_after,
  checkpoint_dictionary_before,
  checkpoint_dictionary_after,
  stop_clean_before,
  stop_clean_after,
};

// What the engine's options must bring about for a point to be passed at all.
enum class Needs : uint8_t { nothing, counter_records, header_files, leases, unsynced_commits };

struct PointInfo {
  Point point;
  std::string_view name;  // area/step/moment
  Needs needs;
  std::string_view description;

  bool in_creation() const { return name.starts_with("create/"); }
  bool in_export() const { return name.starts_with("export/"); }
  bool in_opening() const { return in_creation() || name.starts_with("recovery/"); }
};

std::span<const PointInfo> all_points();
const PointInfo& info(Point point);

// Sends this process SIGKILL if libfiu says that the point fails. Unless this point is armed, or
// the process runs under fiu-run, that is two loads of flags that nobody writes.
void pass(Point point);

// Calls `on_hit` at each pass, in the passing thread. The process dies when it returns true.
// Arming and disarming must not run alongside each other or inside an `on_hit`.
void arm(Point point, std::function<bool()> on_hit);
void disarm(Point point);

[[noreturn]] void kill_this_process();

}  // namespace recount::faults
