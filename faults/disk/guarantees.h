// What each file system guarantees after a power loss, as one table. The rest of the model knows
// no file system by name. docs/disk-model.md prints the table, and scripts/check-model holds it
// against the real ones: Linux 6.18 and 7.3, made and mounted with default options.
//
// A "name change" is a creation, link, rename or removal. What is said of them goes for changes of
// mode, owner and time too.

#pragma once

#include <array>
#include <cstdint>

#include "base/text.h"
#include "faults/tree/tree.h"

namespace recount::faults {

enum class FileSystem : uint8_t { posix, ext4, xfs, btrfs };

constexpr auto kFileSystemNames = std::to_array<Named<FileSystem>>({{FileSystem::posix, "posix"},
                                                                    {FileSystem::ext4, "ext4"},
                                                                    {FileSystem::xfs, "xfs"},
                                                                    {FileSystem::btrfs, "btrfs"}});

constexpr uint64_t kPageBytes = 4096;
constexpr uint64_t kMaxFileBytes = uint64_t{64} << 30;  // with its holes

struct Guarantees {
  // On btrfs a sync writes to a log that runs ahead of the rest, and some guarantees end there.
  enum class Holds : uint8_t { never, until_a_sync, always };
  // Which of a file's own creation and later name changes a sync of that file covers.
  enum class OwnNames : uint8_t { none, creation, all_but_exchanges, all };
  // Which direct writes do not tear.
  enum class Whole : uint8_t { none, first_ones, all };
  // Where the flags S and D of chattr make each change durable.
  enum class Flags : uint8_t { nowhere, on_files, everywhere };

  FileSystem file_system;
  uint64_t block_bytes;  // a write tears, and a size stops, only at multiples of this
  // Name changes, truncations and new sizes reach the disk in the order they were made. Where that
  // always holds, whatever makes one of them durable does the same for all before it.
  Holds order = Holds::never;
  OwnNames fsync_covers = OwnNames::none;
  OwnNames fdatasync_covers = OwnNames::none;
  bool shows_no_garbage = false;                 // what was never written reads as zeros
  Holds truncation_frees_blocks = Holds::never;  // none is shared by the data before and after
  bool size_waits_for_data = false;              // an append's size comes after its last block
  bool copies_on_write = false;                  // new data comes in order with the name changes
  bool syncs_whole_files = false;                // even when asked for a range
  bool directory_sync_commits_all = false;       // not only the changes to that directory
  bool failed_sync_undoes_writes = false;        // a program then reads the old data again
  // generic_write_sync() serves all three for writes. Only ext4's namei.c asks IS_DIRSYNC().
  Flags sync_flags = Flags::nowhere;

  // The new extent stays unwritten, or is not linked in, until all of its data is there. A write
  // with RWF_ATOMIC is whole wherever any is.
  Whole whole_direct_writes = Whole::none;
  // A finished direct overwrite is only in the disk's cache. ext4_sync_file() and xfs_file_fsync()
  // flush that for any file. So does each commit: in jbd2's commit block, and
  // xlog_cil_set_ctx_write_state().
  bool flushes_whole_disk = false;
  bool shares_blocks = false;  // with a clone or a copy, so that an overwrite goes elsewhere
  // ext4_da_write_end() logs a size that stays within a written block, and ext4_rename() allocates
  // a file's blocks before it replaces another.
  bool logs_sizes_early = false;

  // btrfs zeroes the rest of a truncated page only when the file grows again, in
  // btrfs_cont_expand().
  bool truncation_zeroes_page = false;

  bool obeys_flag_of(Node::Kind kind) const {
    return sync_flags >= (kind == Node::Kind::directory ? Flags::everywhere : Flags::on_files);
  }
};

inline constexpr auto kGuarantees = std::to_array<Guarantees>({
    {.file_system = FileSystem::posix, .block_bytes = 512},
    {.file_system = FileSystem::ext4,
     .block_bytes = kPageBytes,
     .order = Guarantees::Holds::always,
     .fsync_covers = Guarantees::OwnNames::all,
     .fdatasync_covers = Guarantees::OwnNames::creation,
     .shows_no_garbage = true,
     .truncation_frees_blocks = Guarantees::Holds::always,
     .directory_sync_commits_all = true,
     .sync_flags = Guarantees::Flags::everywhere,
     .whole_direct_writes = Guarantees::Whole::first_ones,
     .flushes_whole_disk = true,
     .logs_sizes_early = true,
     .truncation_zeroes_page = true},
    {.file_system = FileSystem::xfs,
     .block_bytes = kPageBytes,
     .order = Guarantees::Holds::always,
     .fsync_covers = Guarantees::OwnNames::all_but_exchanges,
     .fdatasync_covers = Guarantees::OwnNames::all_but_exchanges,
     .shows_no_garbage = true,
     .truncation_frees_blocks = Guarantees::Holds::always,
     .size_waits_for_data = true,
     .sync_flags = Guarantees::Flags::on_files,
     .whole_direct_writes = Guarantees::Whole::first_ones,
     .flushes_whole_disk = true,
     .shares_blocks = true,
     .truncation_zeroes_page = true},
    {.file_system = FileSystem::btrfs,
     .block_bytes = kPageBytes,
     .order = Guarantees::Holds::until_a_sync,
     .fsync_covers = Guarantees::OwnNames::all,
     .fdatasync_covers = Guarantees::OwnNames::all,
     .shows_no_garbage = true,
     .truncation_frees_blocks = Guarantees::Holds::until_a_sync,
     .copies_on_write = true,
     .syncs_whole_files = true,
     .failed_sync_undoes_writes = true,
     .sync_flags = Guarantees::Flags::on_files,
     .whole_direct_writes = Guarantees::Whole::all},
});

inline const Guarantees& guarantees_of(FileSystem file_system) {
  for (const Guarantees& each : kGuarantees) {
    if (each.file_system == file_system) return each;
  }
  abort_on_bug("every file system has its guarantees");
}

}  // namespace recount::faults
