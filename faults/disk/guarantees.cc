#include "faults/disk/guarantees.h"

namespace recount::faults {
namespace {

using Holds = Guarantees::Holds;
using OwnNames = Guarantees::OwnNames;

constexpr auto kGuarantees = std::to_array<Guarantees>({
    {.file_system = FileSystem::posix, .block_bytes = 512},
    {.file_system = FileSystem::ext4,
     .block_bytes = kPageBytes,
     .order = Holds::always,
     .fsync_covers = OwnNames::all,
     .fdatasync_covers = OwnNames::creation,
     .shows_no_garbage = true,
     .truncation_frees_blocks = Holds::always,
     .directory_sync_commits_all = true},
    {.file_system = FileSystem::xfs,
     .block_bytes = kPageBytes,
     .order = Holds::always,
     .fsync_covers = OwnNames::all_but_exchanges,
     .fdatasync_covers = OwnNames::all_but_exchanges,
     .shows_no_garbage = true,
     .truncation_frees_blocks = Holds::always,
     .size_waits_for_data = true},
    {.file_system = FileSystem::btrfs,
     .block_bytes = kPageBytes,
     .order = Holds::until_a_sync,
     .fsync_covers = OwnNames::all,
     .fdatasync_covers = OwnNames::all,
     .shows_no_garbage = true,
     .truncation_frees_blocks = Holds::until_a_sync,
     .copies_on_write = true,
     .syncs_whole_files = true,
     .failed_sync_undoes_writes = true},
});

constexpr auto kHoldsNames = std::to_array<Named<Holds>>(
    {{Holds::never, "no"}, {Holds::until_a_sync, "until a sync"}, {Holds::always, "yes"}});
constexpr auto kOwnNamesNames =
    std::to_array<Named<OwnNames>>({{OwnNames::none, "none"},
                                    {OwnNames::creation, "its creation"},
                                    {OwnNames::all_but_exchanges, "all but exchanges"},
                                    {OwnNames::all, "all"}});

std::string in_words(FileSystem value) { return std::string(name_in(kFileSystemNames, value)); }
std::string in_words(Holds value) { return std::string(name_in(kHoldsNames, value)); }
std::string in_words(OwnNames value) { return std::string(name_in(kOwnNamesNames, value)); }
std::string in_words(uint64_t value) { return std::to_string(value); }
std::string in_words(bool value) { return value ? "yes" : "no"; }

template <class Member>
std::vector<std::string> row(const char* heading, Member Guarantees::*member) {
  std::vector<std::string> cells{heading};
  for (const Guarantees& each : kGuarantees) cells.push_back(in_words(each.*member));
  return cells;
}

}  // namespace

const Guarantees& guarantees_of(FileSystem file_system) {
  for (const Guarantees& each : kGuarantees) {
    if (each.file_system == file_system) return each;
  }
  abort_on_bug("every file system has its guarantees");
}

std::vector<std::vector<std::string>> table_of_guarantees() {
  return {
      row("`--fs`", &Guarantees::file_system),
      row("Bytes in a block", &Guarantees::block_bytes),
      row("Data that was never written reads as zeros, not garbage", &Guarantees::shows_no_garbage),
      row("An append's new size waits for its last block", &Guarantees::size_waits_for_data),
      row("Data from before and after a truncation never mix",
          &Guarantees::truncation_frees_blocks),
      row("Name changes, truncations and new sizes keep their order", &Guarantees::order),
      row("New data keeps its place in that order too", &Guarantees::copies_on_write),
      row("The name changes of a file that its `fsync` covers", &Guarantees::fsync_covers),
      row("The name changes of a file that its `fdatasync` covers", &Guarantees::fdatasync_covers),
      row("A sync of a range covers the whole file", &Guarantees::syncs_whole_files),
      row("A sync of any directory covers all name changes",
          &Guarantees::directory_sync_commits_all),
      row("After a failed sync, a program reads the old data again",
          &Guarantees::failed_sync_undoes_writes)};
}

}  // namespace recount::faults
