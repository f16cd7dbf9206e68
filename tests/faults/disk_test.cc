#include "faults/disk/disk.h"

#include <rapidcheck.h>

#include <set>

#include "base/text.h"
#include "faults/disk/crash_states.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using faults::Disk;
using faults::FileSystem;
using faults::Operation;
using ::testing::Contains;
using Kind = Operation::Kind;
using States = std::set<std::string>;

// "f=a512.512" is a file f of 512 bytes 'a' and 512 zeros. Garbage shows as '?'.
std::string show(const Tree& tree) {
  std::vector<std::string> files;
  for (const auto& [path, node] : tree) {
    std::string& text = files.emplace_back(path + "=");
    const std::string& bytes = node.content.bytes();
    for (size_t at = 0, end = 0; at < bytes.size(); at = end) {
      end = std::min(bytes.find_first_not_of(bytes[at], at), bytes.size());
      if (end - at < 4) {
        end = std::min(bytes.size(), (at / 512 + 1) * 512);
        text += fmt::format("?{}", end - at);
      } else {
        text += fmt::format("{}{}", bytes[at] == 0 ? '.' : bytes[at], end - at);
      }
    }
  }
  return join(files, " ");
}

template <class Visit>
bool for_each_state(const Disk& disk, uint64_t limit, Visit visit) {
  Random random(1);
  const faults::ChoiceList choices(disk.dimensions(), {limit, 20, 20});
  for (uint64_t i = 0; i < choices.size(); ++i) visit(disk.after_power_loss(choices.at(i, random)));
  return choices.is_complete();
}

// Starts from one durable file f, which is inode 1.
States states(FileSystem file_system, size_t size, const std::vector<Operation>& operations) {
  Disk disk({{"f", {.content = Blob(std::string(size, 'a'))}}}, file_system);
  for (const Operation& operation : operations) disk.apply(operation);
  States all;
  EXPECT_TRUE(for_each_state(disk, 1000, [&](const Tree& tree) { all.insert(show(tree)); }));
  return all;
}

Operation write(uint64_t offset, size_t size, char byte, faults::Inode inode = 1) {
  return {.inode = inode, .offset = offset, .data = std::string(size, byte)};
}
Operation sync(faults::Inode inode = 1) { return {.kind = Kind::sync, .inode = inode}; }
Operation data_sync(faults::Inode inode, ByteRange range = {}) {
  return {.kind = Kind::sync, .inode = inode, .range = range, .data_only = true};
}
Operation create(const char* name, faults::Inode inode) {
  return {.kind = Kind::create, .inode = inode, .entry = {0, name}};
}
Operation rename(const char* from, const char* to, faults::Inode inode) {
  return {.kind = Kind::rename, .inode = inode, .entry = {0, from}, .target = {0, to}};
}

Operation direct(Operation write, faults::DirectWrite facts = {}) {
  write.direct = std::move(facts);
  return write;
}
Operation sync_outside() { return data_sync(faults::kOutside); }

constexpr FileSystem kPosix = FileSystem::posix;
constexpr FileSystem kExt4 = FileSystem::ext4;
constexpr FileSystem kXfs = FileSystem::xfs;
constexpr FileSystem kBtrfs = FileSystem::btrfs;

TEST(DiskModel, AWriteTearsAtSectorsOrBlocks) {
  EXPECT_EQ(states(kPosix, 1024, {write(0, 1024, 'b')}),
            (States{"f=a1024", "f=a512b512", "f=b512a512", "f=b1024"}));
  EXPECT_EQ(states(kExt4, 1024, {write(0, 1024, 'b')}), (States{"f=a1024", "f=b1024"}));
}

TEST(DiskModel, ASectorCanBeAtAnyOfItsVersions) {
  EXPECT_EQ(states(kPosix, 8, {write(0, 8, 'b'), write(0, 8, 'c')}),
            (States{"f=a8", "f=b8", "f=c8"}));
}

TEST(DiskModel, AnAppendCanLeaveZerosOrOnPosixGarbage) {
  EXPECT_EQ(states(kExt4, 8, {write(8, 8, 'b')}), (States{"f=a8", "f=a8.8", "f=a8b8"}));
  EXPECT_EQ(states(kPosix, 8, {write(8, 8, 'b')}), (States{"f=a8", "f=a8.8", "f=a8b8", "f=a8?8"}));
}

TEST(DiskModel, ASyncCoversOnlyWhatHadReturnedWhenItBegan) {
  Operation slow = sync();
  slow.overlapped = 1;
  EXPECT_EQ(states(kPosix, 8, {write(0, 8, 'b'), write(0, 8, 'c'), slow}),
            (States{"f=b8", "f=c8"}));
}

TEST(DiskModel, ASyncOfARangeCoversThatAloneButOnBtrfs) {
  const std::vector<Operation> two{write(0, 4096, 'b'), write(4096, 4096, 'c'),
                                   data_sync(1, {4096, 8192})};
  EXPECT_EQ(states(kExt4, 8192, two), (States{"f=a4096c4096", "f=b4096c4096"}));
  EXPECT_EQ(states(kBtrfs, 8192, two), States{"f=b4096c4096"});
}

TEST(DiskModel, ASyncOfARangeRaisesTheSizeOnlyThatFar) {
  EXPECT_EQ(states(kXfs, 0, {write(0, 6000, 'b'), data_sync(1, {0, 100})}),
            (States{"f=b4096", "f=b6000"}));
  // Nor even that far, where the range lies in a hole after the old end.
  EXPECT_THAT(states(kExt4, 8, {write(5000, 8, 'b'), write(100, 8, 'c'), data_sync(1, {100, 108})}),
              Contains("f=a8"));
}

TEST(DiskModel, ASyncDoesNotCoverAWriteThatIsInFlight) {
  Operation early = sync();
  early.in_flight = {2};
  EXPECT_EQ(states(kExt4, 8192, {write(0, 4096, 'b'), write(4096, 4096, 'c'), early}),
            (States{"f=a4096c4096", "f=b4096c4096"}));
}

TEST(DiskModel, AnAppendCanStopAtEachBlockAndOnXfsHasItsLastOne) {
  EXPECT_EQ(
      states(kExt4, 0, {write(0, 6000, 'b')}),
      (States{"f=", "f=.4096", "f=b4096", "f=.6000", "f=b4096.1904", "f=.4096b1904", "f=b6000"}));
  EXPECT_EQ(states(kXfs, 0, {write(0, 6000, 'b')}),
            (States{"f=", "f=b4096", "f=.4096b1904", "f=b6000"}));
}

TEST(DiskModel, AnAllocationWithinAnAppendCanLeaveItsEndAsTheSize) {
  EXPECT_THAT(
      states(kExt4, 0, {write(0, 64, 'b'), {.kind = Kind::allocate, .inode = 1, .range = {0, 16}}}),
      Contains("f=.16"));
}

TEST(DiskModel, DataFromBeforeAndAfterATruncationMixOnlyWhereBlocksAreKept) {
  const Operation cut{.kind = Kind::truncate, .inode = 1};
  EXPECT_EQ(states(kExt4, 16, {cut, write(0, 8, 'b')}), (States{"f=a16", "f=", "f=.8", "f=b8"}));
  EXPECT_THAT(states(kPosix, 16, {cut, write(0, 8, 'b')}), Contains("f=a8"));
  EXPECT_THAT(states(kBtrfs, 16, {cut, write(0, 8, 'b')}), Not(Contains("f=a8")));
  EXPECT_THAT(states(kBtrfs, 16, {sync(), cut, write(0, 8, 'b'), rename("f", "g", 1)}),
              Contains("g=a8"));
}

TEST(DiskModel, TheRestOfATruncatedPageCanShowAgain) {
  const Operation cut{.kind = Kind::truncate, .inode = 1, .offset = 8};
  EXPECT_THAT(states(kXfs, 16, {cut, write(4096, 8, 'b'), data_sync(1, {4096, 4104})}),
              Contains("f=a16.4080b8"));
}

TEST(DiskModel, AJournalOrdersSizesWithNames) {
  EXPECT_EQ(states(kXfs, 8, {{.kind = Kind::truncate, .inode = 1}, create("g", 2)}),
            (States{"f=a8", "f=", "f= g="}));
  EXPECT_EQ(states(kXfs, 0, {create("g", 2), write(0, 8, 'b')}),
            (States{"f=", "f= g=", "f=b8 g="}));
  EXPECT_EQ(states(kXfs, 0, {create("g", 2), write(0, 8, 'b'), data_sync(1)}), States{"f=b8 g="});
  EXPECT_EQ(states(kXfs, 8, {create("g", 2), write(0, 8, 'b'), data_sync(1)}),
            (States{"f=b8", "f=b8 g="}));
  EXPECT_EQ(states(kBtrfs, 0, {create("g", 2), write(0, 8, 'b'), data_sync(1)}),
            (States{"f=b8", "f=b8 g="}));
}

TEST(DiskModel, WhichOfItsOwnNamesASyncOfAFileCovers) {
  EXPECT_EQ(states(kExt4, 0, {rename("f", "g", 1), data_sync(1)}), (States{"f=", "g="}));
  for (const FileSystem file_system : {kXfs, kBtrfs})
    EXPECT_EQ(states(file_system, 0, {rename("f", "g", 1), data_sync(1)}), States{"g="});
  Operation exchange = rename("f", "g", 1);
  exchange.kind = Kind::exchange;
  const std::vector<Operation> exchanged{create("g", 2), sync(0), exchange, sync(1)};
  EXPECT_EQ(states(kExt4, 8, exchanged), States{"f= g=a8"});
  EXPECT_EQ(states(kXfs, 8, exchanged), (States{"f= g=a8", "f=a8 g="}));
}

TEST(DiskModel, AMoveCanLeaveBothNamesOnlyAfterASyncAndWithNoJournal) {
  Operation directory = create("d", 2);
  directory.node = Node::Kind::directory;
  directory.was_synced = true;
  const Operation move{.kind = Kind::rename, .inode = 1, .entry = {0, "f"}, .target = {2, "f"}};
  for (const FileSystem file_system : {kPosix, kBtrfs}) {
    EXPECT_EQ(states(file_system, 0, {directory, move}), (States{"d= f=", "d= d/f="}));
    EXPECT_EQ(states(file_system, 0, {directory, move, sync(2)}),
              (States{"d= d/f= f=", "d= d/f="}));
  }
  EXPECT_EQ(states(kXfs, 0, {directory, move, sync(2)}), States{"d= d/f="});
}

TEST(DiskModel, OnBtrfsAFileThatWasNeverSyncedCanRemoveTheOneThatItReplaces) {
  std::vector<Operation> steps{create("g", 2), sync(2), create("t", 3), rename("t", "g", 3)};
  EXPECT_THAT(states(kBtrfs, 0, steps), Contains("f="));
  EXPECT_THAT(
      states(kBtrfs, 8,
             {create("g", 2), rename("g", "f", 2), sync(2), create("t", 3), rename("t", "f", 3)}),
      Contains("f=a8"));
  steps.insert(steps.end() - 1, sync(3));
  EXPECT_EQ(states(kBtrfs, 0, steps), (States{"f= g=", "f= g= t="}));
  steps[3] = sync(0);
  EXPECT_EQ(states(kBtrfs, 0, steps), (States{"f= g=", "f= g= t="}));
}

TEST(DiskModel, OnBtrfsAReplacedFileCanReturnUntilItsDirectoryIsSynced) {
  std::vector<Operation> steps{create("g", 2), rename("g", "f", 2), sync(2), rename("f", "h", 2)};
  EXPECT_EQ(states(kBtrfs, 8, steps), (States{"f=", "h=", "f=a8 h="}));
  steps[2] = sync(0);
  EXPECT_EQ(states(kBtrfs, 8, steps), (States{"f=", "h="}));
}

TEST(DiskModel, OnBtrfsASecondRenameCanBeKeptWithoutTheFirst) {
  EXPECT_THAT(states(kBtrfs, 8,
                     {create("g", 2), sync(0), rename("f", "g", 1), rename("g", "h", 1), sync(1)}),
              Contains("g= h=a8"));
}

TEST(DiskModel, ALossIsReportedWithWhatFollowsFromIt) {
  Disk disk({{"f", {}}}, kXfs);
  disk.apply(create("g", 2));
  disk.apply(write(0, 8, 'b'));
  EXPECT_EQ(disk.with_consequences({0, 1, 1}), (faults::Choices{0, 0, 0}));
}

TEST(DiskModel, ASyncOfAnyFileCoversAFinishedDirectOverwriteWhereItFlushesTheDisk) {
  const Operation overwrite = direct(write(0, 4096, 'b'));
  const States open{"f=a4096", "f=b4096"};
  for (const FileSystem file_system : {kExt4, kXfs}) {
    EXPECT_EQ(states(file_system, 4096, {overwrite}), open);
    EXPECT_EQ(states(file_system, 4096, {overwrite, sync_outside()}), States{"f=b4096"});
    EXPECT_EQ(states(file_system, 4096, {write(0, 4096, 'b'), sync_outside()}), open);
    Operation too_early = sync_outside();
    too_early.in_flight = {1};
    EXPECT_EQ(states(file_system, 4096, {overwrite, too_early}), open);
    EXPECT_EQ(states(file_system, 4096, {overwrite, direct(sync_outside())}), open) << "by FUA";
  }
  EXPECT_EQ(states(kBtrfs, 4096, {overwrite, sync_outside()}), open);
  EXPECT_THAT(states(kPosix, 4096, {overwrite, sync_outside()}), Contains("f=a4096"));
}

TEST(DiskModel, AFirstDirectWriteIsWholeAndNoFlushCoversIt) {
  const std::vector<Operation> first{{.kind = Kind::truncate, .inode = 1, .offset = 8192},
                                     sync(),
                                     direct(write(0, 8192, 'b'), {.unwritten = {{0, 8192}}}),
                                     sync_outside()};
  for (const FileSystem file_system : {kExt4, kXfs, kBtrfs})
    EXPECT_EQ(states(file_system, 0, first), (States{"f=.8192", "f=b8192"}));
}

TEST(DiskModel, ADirectOverwriteTearsUnlessItIsAtomicOrOnBtrfs) {
  const States whole{"f=a8192", "f=b8192"};
  for (const FileSystem file_system : {kExt4, kXfs}) {
    EXPECT_THAT(states(file_system, 8192, {direct(write(0, 8192, 'b'))}), Contains("f=a4096b4096"));
    EXPECT_EQ(states(file_system, 8192, {direct(write(0, 8192, 'b'), {.is_atomic = true})}), whole);
  }
  EXPECT_EQ(states(kBtrfs, 8192, {direct(write(0, 8192, 'b'))}), whole);
  EXPECT_THAT(states(kPosix, 1024, {direct(write(0, 1024, 'b'), {.is_atomic = true})}),
              Contains("f=a512b512"));
}

TEST(DiskModel, TheFlagsOfAFileSyncItWhereTheFileSystemObeysThem) {
  Operation flagged = sync();
  flagged.way = Operation::Way::flagged;
  EXPECT_EQ(states(kXfs, 8, {write(0, 8, 'b'), flagged}), States{"f=b8"});
  EXPECT_EQ(states(kPosix, 8, {write(0, 8, 'b'), flagged}), (States{"f=a8", "f=b8"}));
  flagged.inode = 0;
  flagged.node = Node::Kind::directory;
  EXPECT_EQ(states(kExt4, 0, {create("g", 2), flagged}), States{"f= g="});
  EXPECT_EQ(states(kXfs, 0, {create("g", 2), flagged}), (States{"f=", "f= g="}));
}

TEST(DiskModel, OnBtrfsAnAppendsSizeComesWithItsData) {
  EXPECT_EQ(states(kBtrfs, 0, {write(0, 8, 'b')}), (States{"f=", "f=b8"}));
}

using faults::Guarantees;
using Holds = Guarantees::Holds;
using OwnNames = Guarantees::OwnNames;
using Whole = Guarantees::Whole;
using Flags = Guarantees::Flags;

constexpr auto kHoldsNames = std::to_array<Named<Holds>>(
    {{Holds::never, "no"}, {Holds::until_a_sync, "until a sync"}, {Holds::always, "yes"}});
constexpr auto kOwnNamesNames =
    std::to_array<Named<OwnNames>>({{OwnNames::none, "none"},
                                    {OwnNames::creation, "its creation"},
                                    {OwnNames::all_but_exchanges, "all but exchanges"},
                                    {OwnNames::all, "all"}});

constexpr auto kWholeNames = std::to_array<Named<Whole>>(
    {{Whole::none, "none"}, {Whole::first_ones, "first and atomic ones"}, {Whole::all, "all"}});
constexpr auto kFlagsNames = std::to_array<Named<Flags>>({{Flags::nowhere, "nothing"},
                                                          {Flags::on_files, "writes"},
                                                          {Flags::everywhere, "writes and names"}});

std::string in_words(Whole value) { return std::string(name_in(kWholeNames, value)); }
std::string in_words(Flags value) { return std::string(name_in(kFlagsNames, value)); }
std::string in_words(FileSystem value) {
  return std::string(name_in(faults::kFileSystemNames, value));
}
std::string in_words(Holds value) { return std::string(name_in(kHoldsNames, value)); }
std::string in_words(OwnNames value) { return std::string(name_in(kOwnNamesNames, value)); }
std::string in_words(uint64_t value) { return std::to_string(value); }
std::string in_words(bool value) { return value ? "yes" : "no"; }

template <class Member>
std::vector<std::string> row(const char* heading, Member Guarantees::*member) {
  std::vector<std::string> cells{heading};
  for (const Guarantees& each : faults::kGuarantees) cells.push_back(in_words(each.*member));
  return cells;
}

// A row of headings, then a row for each guarantee, with a column for each file system.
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
      row("The direct writes that do not tear", &Guarantees::whole_direct_writes),
      row("A sync of any file covers finished direct overwrites", &Guarantees::flushes_whole_disk),
      row("A clone or a copy may share its blocks", &Guarantees::shares_blocks),
      row("A replacing rename, or an append within a block, logs the new size at once",
          &Guarantees::logs_sizes_early),
      row("A truncation zeroes the rest of its page on the disk",
          &Guarantees::truncation_zeroes_page),
      row("What the flags S and D of `chattr` sync", &Guarantees::sync_flags),
      row("After a failed sync, a program reads the old data again",
          &Guarantees::failed_sync_undoes_writes)};
}

TEST(DiskModel, TheDocsPrintTheTableOfGuarantees) {
  const std::string page = read_file(source_path("docs/disk-model.md"));
  for (const std::vector<std::string>& row : table_of_guarantees())
    EXPECT_THAT(page, HasSubstr("| " + join(row, " | ") + " |\n"));
}

TEST(DiskModel, AfterAFailedSyncOnlyWritingAgainHelps) {
  Operation failed = sync();
  failed.failed = true;
  EXPECT_EQ(states(kPosix, 8, {write(0, 8, 'b'), failed, sync()}), (States{"f=a8", "f=b8"}));
  EXPECT_EQ(states(kPosix, 8, {write(0, 8, 'b'), failed, write(0, 8, 'b'), sync()}),
            States{"f=b8"});
}

TEST(DiskModel, ATruncationCanZeroTheRestOfItsPageAndLeaveTheOldSize) {
  EXPECT_EQ(states(kExt4, 16, {{.kind = Kind::truncate, .inode = 1, .offset = 8}}),
            (States{"f=a16", "f=a8.8", "f=a8"}));
}

TEST(DiskModel, WhatADurableTruncationCutOffNeverReturns) {
  EXPECT_EQ(states(kExt4, 8, {{.kind = Kind::truncate, .inode = 1}, sync(), write(0, 8, 'b')}),
            (States{"f=", "f=.8", "f=b8"}));
}

TEST(DiskModel, NamesSurviveInAnySubsetOrOnExt4InOrder) {
  const std::vector<Operation> two{create("g", 2), create("h", 3)};
  EXPECT_EQ(states(kPosix, 0, two), (States{"f=", "f= g=", "f= h=", "f= g= h="}));
  EXPECT_EQ(states(kExt4, 0, two), (States{"f=", "f= g=", "f= g= h="}));
}

TEST(DiskModel, SyncingANewFileKeepsItsNameOnlyOnExt4) {
  EXPECT_EQ(states(kPosix, 0, {create("g", 2), sync(2)}), (States{"f=", "f= g="}));
  EXPECT_EQ(states(kExt4, 0, {create("g", 2), sync(2)}), States{"f= g="});
  EXPECT_EQ(states(kPosix, 0, {create("g", 2), sync(0)}), States{"f= g="});
}

TEST(DiskModel, ARenameIsAtomicButCoversNoData) {
  const std::vector<Operation> save{create("g", 2), write(0, 8, 'b', 2), rename("g", "f", 2),
                                    sync(0)};
  EXPECT_EQ(states(kExt4, 8, save), (States{"f=.8", "f=b8"}));
  EXPECT_EQ(states(kXfs, 8, save), (States{"f=", "f=b8"}));
  EXPECT_THAT(states(kExt4, 8, {create("g", 2), write(0, 8, 'b', 2), rename("g", "h", 2), sync(0)}),
              Contains("f=a8 h="))
      << "it replaces nothing";
  EXPECT_EQ(states(kPosix, 8, {create("g", 2), write(0, 8, 'b', 2), sync(2), rename("g", "f", 2)}),
            (States{"f=a8", "f=a8 g=b8", "f=b8"}));
}

// Random operations on one directory, and beside them a plain model of what a program would see.
struct Program {
  std::vector<Operation> operations;
  std::map<std::string, faults::Inode> names;
  std::map<faults::Inode, std::string> contents;
  std::set<faults::Inode> unsynced;

  Program(const std::vector<uint32_t>& seeds, uint64_t max_bytes) {
    for (const uint32_t seed : seeds) {
      Random random(seed);
      const std::string name(1, static_cast<char>('f' + random.below(3)));
      names.contains(name) ? change(random, name, max_bytes) : make(name);
    }
  }

  void make(const std::string& name) {
    const auto inode = static_cast<faults::Inode>(contents.size() + 1);
    operations.push_back(create(name.c_str(), names[name] = inode));
    contents[inode];
  }

  void change(Random& random, const std::string& name, uint64_t max_bytes) {
    const faults::Inode inode = names[name];
    std::string& content = contents[inode];
    const uint64_t offset = random.below(max_bytes);
    const uint64_t what = random.below(9);
    if (what < 3) {
      const std::string& data =
          operations
              .emplace_back(write(offset, random.between(1, max_bytes),
                                  static_cast<char>('a' + random.below(26)), inode))
              .data.str();
      content.resize(std::max<size_t>(content.size(), offset + data.size()));
      content.replace(offset, data.size(), data);
    } else if (what == 3) {
      operations.push_back({.kind = Kind::truncate, .inode = inode, .offset = offset});
      content.resize(offset);
    } else if (what < 7) {
      operations.push_back(sync(what == 4 ? 0 : inode));
      if (what != 4) unsynced.erase(inode);
    } else {
      const std::string to = name == "f" ? "g" : "f";
      operations.push_back(rename(name.c_str(), to.c_str(), inode));
      if (what == 7) operations.back() = {.kind = Kind::unlink, .inode = inode, .entry = {0, name}};
      if (what == 8) names[to] = inode;
      names.erase(name);
    }
    if (what <= 3) unsynced.insert(inode);
  }

  Disk on(FileSystem file_system) const {
    Disk disk({}, file_system);
    for (const Operation& operation : operations) disk.apply(operation);
    return disk;
  }
};

template <class Property>
bool holds(int max_operations, Property property) {
  const rc::detail::TestParams seeded{.seed = 1, .maxSuccess = 400, .maxSize = max_operations};
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata(), seeded);
  if (!result.template is<rc::detail::SuccessResult>()) printResultMessage(result, std::cerr);
  return result.template is<rc::detail::SuccessResult>();
}

std::vector<uint32_t> any_seeds() {
  return *rc::gen::container<std::vector<uint32_t>>(
      rc::gen::resize(100, rc::gen::arbitrary<uint32_t>()));
}

TEST(DiskModel, LosingNothingGivesWhatTheProgramSaw) {
  EXPECT_TRUE(holds(40, [] {
    const Program program(any_seeds(), 6000);
    Tree seen;
    for (const auto& entry : program.names)
      seen[entry.first].content = Blob(program.contents.at(entry.second));
    for (const FileSystem file_system : {kPosix, kExt4, kXfs, kBtrfs}) {
      const Disk disk = program.on(file_system);
      RC_ASSERT(show(disk.after_power_loss(all_kept(disk.dimensions()))) == show(seen));
      RC_ASSERT(hash_tree(disk.after_power_loss(all_kept(disk.dimensions()))) == hash_tree(seen));
      RC_ASSERT(hash_tree(disk.current()) == hash_tree(seen));
    }
  }));
}

TEST(DiskModel, SyncedDataIsInEveryState) {
  EXPECT_TRUE(holds(40, [] {
    Program program(any_seeds(), 6000);
    program.operations.push_back(sync(0));
    for (const FileSystem file_system : {kPosix, kExt4, kXfs, kBtrfs}) {
      for_each_state(program.on(file_system), 64, [&](const Tree& tree) {
        RC_ASSERT(tree.size() == program.names.size());
        for (const auto& entry : program.names) {
          if (program.unsynced.contains(entry.second)) continue;
          RC_ASSERT(tree.at(entry.first).content.bytes() == program.contents.at(entry.second));
        }
      });
    }
  }));
}

TEST(DiskModel, EveryStateOfTheOthersIsAPosixState) {
  int compared = 0;
  EXPECT_TRUE(holds(10, [&] {
    const Program program(any_seeds(), 600);
    std::set<uint64_t> posix;
    if (!for_each_state(program.on(kPosix), 4000,
                        [&](const Tree& tree) { posix.insert(hash_tree(tree)); }))
      return;
    ++compared;
    for (const FileSystem file_system : {kExt4, kXfs, kBtrfs}) {
      for_each_state(program.on(file_system), 4000,
                     [&](const Tree& tree) { RC_ASSERT(posix.contains(hash_tree(tree))); });
    }
  }));
  EXPECT_GT(compared, 300);
}

}  // namespace
}  // namespace recount::testing
