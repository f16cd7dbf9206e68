#include "faults/tree/tree.h"
#include "tests/support/database.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using Recovery = DictionaryTest;
ON_BOTH_DICTIONARIES(Recovery);

TEST(RecoveryState, AHigherVersionReplacesAndAnEqualOneTakesTheMaximum) {
  recovery::State state;
  state.catalog.tables[{1}].counter = {{2}, 50};
  const auto after = [&](uint64_t version, uint64_t value) {
    state.apply(redo::CounterRecord{{1}, {{version}, value}});
    return state.catalog.tables[{1}].counter.value;
  };
  EXPECT_EQ(after(2, 40), 50U);
  EXPECT_EQ(after(2, 60), 60U);
  EXPECT_EQ(after(1, 99), 60U);
  EXPECT_EQ(after(3, 5), 5U);
}

TEST_P(Recovery, TornTailIsCutOffAndNeverReturns) {
  Database database({.dictionary = GetParam(), .flush_at_commit = engine::FlushAtCommit::write});
  for (int i = 1; i <= 3; ++i) database.run(fmt::format("INSERT INTO t (a) VALUES ({})", i));
  database.drop();
  const std::string log = database.path("redo/000001.log");
  flip_byte(log, read_file(log).size() - 2 * redo::kSectorBytes);
  database.reopen();
  database.run("INSERT INTO t (a) VALUES (9)");  // fills the hole exactly
  database.reopen();
  EXPECT_EQ(database.ask("SELECT * FROM t"), "1,1 2,9");
}

TEST_P(Recovery, RowsComeFromTheDictionaryBeneathLaterRedo) {
  Database database({.dictionary = GetParam()});
  database.run("INSERT INTO t (a) VALUES (1), (2), (3), (4)");
  database.run("CHECKPOINT");
  database.run("DELETE FROM t WHERE id = 2");
  database.run("UPDATE t SET a = 30 WHERE id = 3");
  database.run("INSERT INTO t VALUES (-1, 0), (9, 9)");
  database.reopen();
  EXPECT_EQ(database.ask("SELECT * FROM t"), "-1,0 1,1 3,30 4,4 9,9");
  EXPECT_EQ(database.ask("SELECT id FROM t WHERE id < 9 ORDER BY id DESC LIMIT 3"), "4 3 1");
}

TEST_P(Recovery, ACheckpointRunsWhenTheLogPassesItsSizeAndDeletesOldSegments) {
  Database database({.dictionary = GetParam(), .segment_bytes = 2048, .checkpoint_bytes = 4096});
  for (int i = 0; i < 200; ++i) database.insert();
  EXPECT_LE(list_directory(database.path("redo")).size(), 5U);
  database.reopen();
  EXPECT_EQ(database.ask("SELECT COUNT(*), MAX(id) FROM t"), "200,200");
}

TEST_P(Recovery, ACheckpointThatIsDueWaitsForAStatementThatIsNoRead) {
  Database database({.dictionary = GetParam()});
  database.insert();
  database.drop();
  engine::Engine engine(database.path(), {.checkpoint_bytes = 1024});
  sql::Connection connection(engine);
  EXPECT_EQ(ask(connection, "SHOW TABLES") + ask(connection, "SELECT id FROM t"), "t1");
  EXPECT_TRUE(engine.storage().checkpoint_is_due());
  ask(connection, "DELETE FROM t");
  EXPECT_FALSE(engine.storage().checkpoint_is_due());
}

TEST_P(Recovery, ADirectoryKeepsItsBackendAndPolicy) {
  Database database({.dictionary = GetParam(), .policy = "mariadb"});
  EXPECT_THAT(error_of([&] { engine::Engine(database.path(), {}).close(); }),
              HasSubstr("in use by another process"));
  database.drop();
  EXPECT_EQ(engine::Engine(database.path(), {}).options().dictionary, GetParam());
  const std::string other = GetParam() == "lmdb" ? "rocksdb" : "lmdb";
  EXPECT_THAT(error_of([&] { engine::Engine(database.path(), {.dictionary = other}).close(); }),
              HasSubstr("was made with --dictionary " + GetParam()));
  EXPECT_THAT(error_of([&] { engine::Engine(database.path(), {.policy = "strict"}).close(); }),
              HasSubstr("was made with --policy mariadb"));
}

TEST_P(Recovery, SomebodyElsesDirectoryIsLeftAlone) {
  make_directories(path("redo"));
  write("redo/notes.txt", "mine");
  const Tree before = read_tree(path(""));
  EXPECT_THAT(error_of([&] { engine::Engine(path(""), {.dictionary = GetParam()}).close(); }),
              HasSubstr("neither empty nor"));
  EXPECT_EQ(read_tree(path("")), before);
}

TEST_P(Recovery, ANewerFormatIsRefusedByName) {
  write("identity", "recount data directory, format 3\n");
  EXPECT_THAT(error_of([&] { engine::Engine(path(""), {}).close(); }),
              HasSubstr("has format version 3"));
}

}  // namespace
}  // namespace recount::testing
