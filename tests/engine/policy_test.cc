#include "tests/support/database.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using Policy = DictionaryTest;
ON_BOTH_DICTIONARIES(Policy);

size_t counter_records(const Database& database) {
  size_t count = 0;
  redo::read_log(database.path("redo"), {},
                 [&](const redo::Block& block, const redo::Place& /*place*/) {
                   for (const redo::Record& record : redo::decode_records(block.payload)) {
                     count += std::holds_alternative<redo::CounterRecord>(record) ? 1 : 0;
                   }
                 });
  return count;
}

TEST_P(Policy, EachWritesAsManyCounterRecordsAsItsDesignSays) {
  for (const auto& [policy, records] : std::map<std::string, size_t>{{"mysql-8.0", 1000},
                                                                     {"mariadb", 1000},
                                                                     {"mysql-5.7", 0},
                                                                     {"alisql", 10},
                                                                     {"myisam", 0},
                                                                     {"strict", 20}}) {
    Database database({.dictionary = GetParam(), .policy = policy, .interval = 100});
    for (int i = 0; i < 1000; ++i) database.insert();
    EXPECT_EQ(counter_records(database), records) << policy;
  }
}

TEST_P(Policy, AliSqlAndStrictSkipAtMostTheIntervalAfterACrash) {
  for (const char* policy : {"alisql", "strict"}) {
    Database database({.dictionary = GetParam(), .policy = policy, .interval = 100});
    for (const int inserts : {1, 49, 50, 99, 100, 101, 250}) {
      uint64_t last = 0;
      for (int i = 0; i < inserts; ++i) last = database.insert();
      database.reopen();
      const uint64_t next = database.insert();
      EXPECT_GT(next, last) << policy;
      EXPECT_LE(next - last - 1, 100U) << policy;
    }
  }
}

TEST_P(Policy, StrictRenewsItsLeaseAheadSoThatCommitsCarryIt) {
  Database database({.dictionary = GetParam(), .policy = "strict", .interval = 10});
  int waits = 0;
  faults::arm(faults::Point::counter_lease_before, [&] { return ++waits < 0; });
  for (int i = 0; i < 100; ++i) database.insert();
  faults::disarm(faults::Point::counter_lease_before);
  EXPECT_EQ(waits, 1);
}

TEST_P(Policy, MariaDbKeepsTheCounterWithTheRowsAndMySqlWithTheDefinition) {
  for (const auto& [policy, has_root] :
       std::map<std::string, bool>{{"mariadb", true}, {"alisql", true}, {"mysql-8.0", false}}) {
    Database database({.dictionary = GetParam(), .policy = policy});
    database.run("CHECKPOINT");
    const SpaceId space = database.engine().find_table("t")->definition().space;
    EXPECT_EQ(database.engine().storage().get(dictionary::space_prefix(space)).has_value(),
              has_root)
        << policy;
  }
}

TEST_P(Policy, ImportWithoutACfgFileGoesOnFromTheLargestRow) {
  Database database({.dictionary = GetParam()});
  for (const char* statement :
       {"INSERT INTO t VALUES (3, 0), (50, 0)", "DELETE FROM t WHERE id = 50",
        "FLUSH TABLES t FOR EXPORT", "UNLOCK TABLES", "ALTER TABLE t DISCARD TABLESPACE"}) {
    database.run(statement);
  }
  remove_tree(database.path("export/t.cfg"));
  database.run("ALTER TABLE t IMPORT TABLESPACE");
  database.reopen();
  EXPECT_EQ(database.insert(), 4U);
}

TEST_P(Policy, AfterAFailedWriteTheEngineReadsButRefusesToWrite) {
  Database database({.dictionary = GetParam(), .segment_bytes = 1024});
  make_directories(database.path("redo/000002.log.new"));  // in the way of the next segment
  EXPECT_EQ(database.ask("INSERT INTO t (a) VALUES (1)"), "ERROR 1030");
  remove_tree(database.path("redo/000002.log.new"));
  for (const char* statement : {"INSERT INTO t (a) VALUES (2)", "CHECKPOINT", "DROP TABLE t"}) {
    EXPECT_EQ(database.ask(statement), "ERROR 1030") << statement;
  }
  EXPECT_EQ(database.ask("SELECT a FROM t WHERE a = 2"), "");
  database.reopen();
  EXPECT_EQ(database.insert(), 1U);
}

TEST(MyIsam, AHeaderWriteThatIsCutShortAnywhereLeavesTheOldCounterOrTheNew) {
  Database database({.policy = "myisam"});
  const std::string path = database.path("headers/000001.hdr");
  const auto header_after = [&](uint64_t id) {
    database.run(fmt::format("INSERT INTO t (id) VALUES ({})", id));
    database.run("DELETE FROM t");
    return read_file(path);
  };
  const std::string before = header_after(7);
  const std::string after = header_after(70'000);
  for (size_t written = 0; written <= after.size(); ++written) {
    database.drop();
    write_file(path, after.substr(0, written) + before.substr(written));
    database.reopen();
    const uint64_t next = database.engine().find_table("t")->counter()->next();
    EXPECT_EQ(next, written < after.size() / 2 ? 8U : 70'001U) << written;
  }
}

}  // namespace
}  // namespace recount::testing
