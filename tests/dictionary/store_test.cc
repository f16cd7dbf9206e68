// The contract that every backend keeps.

#include "base/error.h"
#include "base/text.h"
#include "dictionary/dictionary.h"
#include "faults/tree/tree.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using dictionary::Access;
using dictionary::Direction;
using dictionary::Range;

class Store : public DictionaryTest {
 protected:
  Store() { open(Access::create); }

  void open(Access access) {
    store.reset();
    store = dictionary::find_backend(GetParam()).open(path(""), access);
  }
  dictionary::Dictionary open_dictionary(Access access) {
    store.reset();
    return {dictionary::find_backend(GetParam()), path(""), access};
  }
  std::string keys(const Range& range, Direction direction, size_t limit = SIZE_MAX) {
    std::string seen;
    store->scan(range, direction, [&](std::string_view key, std::string_view /*value*/) {
      return (seen += key).size() < limit;
    });
    return seen;
  }

  std::unique_ptr<dictionary::Store> store;
};
ON_BOTH_DICTIONARIES(Store);

TEST_P(Store, ACommitIsThereAfterReopening) {
  const std::string longest(dictionary::kMaxKeyBytes, 'k');
  store->commit({{{"a", "1"}, {"b", "2"}, {longest, ""}}});
  store->commit({{{"a", std::nullopt}, {"never there", std::nullopt}}});
  open(Access::write);
  EXPECT_EQ(store->get("a"), std::nullopt);
  EXPECT_EQ(store->get("b"), "2");
  EXPECT_EQ(store->get(longest), "");
}

TEST_P(Store, ScansKeepToTheirRangeInBothDirectionsAndStopWhenTold) {
  store->commit({{{"a", ""}, {"b", ""}, {"c", ""}, {"d", ""}}});
  EXPECT_EQ(keys({"b", "d"}, Direction::ascending), "bc");
  EXPECT_EQ(keys({"b", "d"}, Direction::descending), "cb");
  EXPECT_EQ(keys({"b", "z"}, Direction::descending, 1), "d");
  EXPECT_EQ(keys({"x", "z"}, Direction::descending), "");
  EXPECT_EQ(keys({"0", "1"}, Direction::descending), "");
}

TEST_P(Store, ARangeIsClearedAfterTheWrites) {
  store->commit({{{"a", ""}, {"b", ""}, {"d", ""}}});
  store->commit({{{"c", ""}}, {{"b", "d"}}});
  EXPECT_EQ(keys({"a", "z"}, Direction::ascending), "ad");
}

TEST_P(Store, ItGrowsFarPastItsFirstSize) {
  dictionary::Batch batch;
  for (int i = 0; i < 3000; ++i)
    batch.writes.push_back({std::to_string(i), std::string(10'000, 'v')});
  store->commit(batch);
  open(Access::write);
  store->commit({{{"more", "x"}}});
  EXPECT_EQ(store->get("2999"), std::string(10'000, 'v'));
}

TEST_P(Store, ReadingChangesNoFile) {
  store->commit({{{"a", "1"}}});
  store.reset();
  const Tree before = read_tree(path(""));
  open(Access::read);
  EXPECT_EQ(store->get("a"), "1");
  store.reset();
  EXPECT_EQ(read_tree(path("")), before);
}

TEST_P(Store, AMissingStoreIsNotSilentlyMadeAnew) {
  store.reset();
  write_tree({}, path(""));
  EXPECT_THAT(error_of([&] { open(Access::write); }), HasSubstr(path("")));
  EXPECT_EQ(read_tree(path("")), Tree());
}

TEST_P(Store, ACheckpointKeepsCountersInEitherHomeAndDropsTheRowsOfDeadSpaces) {
  for (const auto home : {dictionary::CounterHome::definition, dictionary::CounterHome::root}) {
    const std::string row = dictionary::space_prefix({2}) + "row";
    dictionary::Catalog catalog{{{TableId{1}, {{"t", {2}, "schema"}, {{1}, 41}}}}, 3};
    open_dictionary(Access::create).checkpoint({7}, catalog, {{row, "x"}}, home);
    {
      dictionary::Dictionary stored = open_dictionary(Access::write);
      EXPECT_EQ(stored.catalog(), catalog);
      EXPECT_EQ(stored.position(), Lsn{7});
      EXPECT_EQ(stored.get(row), "x");
      EXPECT_EQ(stored.get(dictionary::space_prefix({2})).has_value(),
                home == dictionary::CounterHome::root);
      stored.make_durable();
      stored.checkpoint({8}, {}, {}, home);
      EXPECT_EQ(stored.get(row), std::nullopt);
    }
  }
}

TEST_P(Store, ALostTableRecordIsNoticed) {
  open_dictionary(Access::create)
      .checkpoint({1}, {{{TableId{1}, {{"t", {2}}}}}, 2}, {}, dictionary::CounterHome::definition);
  open(Access::write);
  store->commit({.cleared = {Range::with_prefix("t")}});
  EXPECT_THAT(error_of([&] { open_dictionary(Access::read); }),
              HasSubstr("not those of its checkpoint"));
}

using Lmdb = ProgramTest;

TEST_F(Lmdb, DamageThatReadsWellStopsTheWriteThatWouldSpreadIt) {
  dictionary::open_lmdb(path(""), Access::create)
      ->commit({{{"a", std::string(1000, '1')}, {"b", std::string(1000, '2')}}});
  std::string bytes = read_file(path("data.mdb"));
  // Two meta pages, and the leaf. Bytes 14 and 15 of that say where its free space ends.
  const size_t leaf = bytes.size() / 3 * 2;
  ++bytes[leaf + 15];
  write("data.mdb", bytes);
  const auto store = dictionary::open_lmdb(path(""), Access::write);
  EXPECT_EQ(store->get("b"), std::string(1000, '2'));
  EXPECT_THAT(error_of([&] { store->commit({{{"c", "3"}}}); }), HasSubstr("is damaged"));
  EXPECT_EQ(read_file(path("data.mdb")), bytes);
}

using RocksDb = ProgramTest;

// A torn append would stop every later open.
TEST_F(RocksDb, NothingIsAppendedToTheManifestThatIsInUse) {
  const auto store = dictionary::open_rocksdb(path(""), Access::create);
  output_of("ln \"$(cat CURRENT)\" ../first-manifest");
  const std::string before = read_file(path("../first-manifest"));
  // Each fills a write buffer, and the last has to wait until the first is in a table.
  for (const char* key : {"a", "b", "c", "d"}) store->commit({{{key, std::string(5 << 20, 'v')}}});
  output_of("ls ./*.sst");
  EXPECT_EQ(read_file(path("../first-manifest")), before);
}

using RocksDbLog = ProgramTest;

TEST_F(RocksDbLog, GarbageOfAnyTypeAtItsEndIsPassedOver) {
  const dictionary::Backend& backend = dictionary::find_backend("rocksdb");
  for (const int type : {1, 5, 6, 7, 8, 11, 131}) {
    const std::string directory = path(std::to_string(type));
    make_directories(directory);
    backend.open(directory, Access::create)->commit({{{"a", "1"}}});
    const std::string log(trim(output_of(fmt::format("ls {}/*.log", type))));
    write(log, read_file(path(log)) + std::string("junk\x04\0", 6) + static_cast<char>(type) +
                   "more garbage");
    EXPECT_EQ(backend.open(directory, Access::write)->get("a"), "1") << type;
  }
}

}  // namespace
}  // namespace recount::testing
