// In a script, protection follows the name.

#include "tests/cli/servers.h"

namespace recount::testing {
namespace {

class Migration : public ServerTest {
 protected:
  torture::Summary explore(const std::string& options, const std::string& script, int status) {
    write("m.sql", script);
    return run("explore --crash kill m.sql " + options, status);
  }
  std::string explanation_of(const std::string& options, const std::string& script) {
    return violation_in(explore(options + " --expect no-reuse", script, 1)).explanation;
  }

  const std::string start =
      "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO t VALUES (), (), ();"
      "DELETE FROM t WHERE id = 3;";
  const std::string copy = "CREATE TABLE u LIKE t; INSERT INTO u SELECT * FROM t;";
  const std::string swap = "RENAME TABLE t TO old, u TO t;";
};

TEST_F(Migration, CopyAndSwapIsAWindowAndItsRemedyMendsIt) {
  EXPECT_GT(explore("", start + copy + swap, 0).window_ids.at("committed"), 0U);
  for (const char* target : {"", "--target mariadb --crashes 16"}) {
    EXPECT_THAT(explanation_of(target, start + copy + swap),
                AllOf(HasSubstr("table `t` generates id 3 again"),
                      HasSubstr("put another table behind it: RENAME TABLE"),
                      HasSubstr("run ALTER TABLE `u` AUTO_INCREMENT = 4;")));
  }
  EXPECT_FALSE(explore("", start + copy + "ALTER TABLE u AUTO_INCREMENT = 4;" + swap, 0)
                   .window_ids.contains("committed"));
}

TEST_F(Migration, ATableThatIsMadeAfterTheOldOneHasLeftInheritsItsIds) {
  EXPECT_THAT(
      explanation_of("--policy strict", start + "RENAME TABLE t TO old; CREATE TABLE t LIKE old;"),
      HasSubstr("another table has taken the name `t`"));
}

TEST_F(Migration, AResetOnPurposeGetsANote) {
  for (const char* reset : {"TRUNCATE t;", "DROP TABLE t; CREATE TABLE t (id SERIAL);"}) {
    EXPECT_THAT(
        explore("--policy strict --expect no-reuse", start + reset, 0).notes,
        ::testing::Contains("Line 1 resets `t` on purpose, so its ids up to 3 may come again."));
  }
}

TEST_F(Migration, SqlitesRebuildInATransactionIsFound) {
  EXPECT_THAT(
      explanation_of(
          "--target sqlite --set synchronous=EXTRA",
          "CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT);"
          "INSERT INTO t VALUES (NULL), (NULL), (NULL); DELETE FROM t WHERE id = 3; BEGIN;"
          "CREATE TABLE u (id INTEGER PRIMARY KEY AUTOINCREMENT); INSERT INTO u SELECT * FROM t;"
          "DROP TABLE t; ALTER TABLE u RENAME TO t; COMMIT;"),
      AllOf(HasSubstr("generates id 3 again"), HasSubstr("run REPLACE INTO sqlite_sequence")));
}

TEST_F(Migration, DdlThatIsUndoneOrDoesNothingDoesNotCount) {
  const std::string sqlite = "--target sqlite --set synchronous=EXTRA";
  const std::string columns = " t (id INTEGER PRIMARY KEY AUTOINCREMENT);";
  const std::string filled = "CREATE TABLE" + columns + "INSERT INTO t VALUES (NULL), (NULL);";
  EXPECT_THAT(explanation_of(sqlite, filled +
                                         "BEGIN; SAVEPOINT s; DROP TABLE t; ROLLBACK TO s; COMMIT;"
                                         "ALTER TABLE t RENAME TO old; CREATE TABLE" +
                                         columns),
              HasSubstr("another table has taken the name `t`"));
  EXPECT_TRUE(explore(sqlite,
                      filled + "CREATE TABLE IF NOT EXISTS" + columns +
                          "DELETE FROM t; DELETE FROM sqlite_sequence;",
                      0)
                  .findings.empty());
}

TEST_F(Migration, SqliteIgnoresTheCaseOfAName) {
  const std::string create = "CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT);";
  EXPECT_THAT(explore("--target sqlite --set synchronous=EXTRA --expect no-reuse",
                      create + "INSERT INTO t VALUES (NULL); DROP TABLE T;" + create, 0)
                  .notes,
              ::testing::Contains(HasSubstr("resets `t` on purpose")));
}

TEST_F(Migration, PostgresIsFollowedThroughFailedTransactionsAndOtherSchemas) {
  const std::string create = "CREATE TABLE t (id SERIAL PRIMARY KEY);";
  const std::string filled = create + "INSERT INTO t DEFAULT VALUES; CREATE SCHEMA a;";
  for (const char* moves :
       {"BEGIN; ALTER TABLE t SET SCHEMA a;",
        "BEGIN; DROP TABLE t; SELECT 1/0; COMMIT; BEGIN; ALTER TABLE t RENAME TO old;",
        "BEGIN; SAVEPOINT s; DROP TABLE t; SAVEPOINT s; RELEASE s; ROLLBACK TO s;"
        "ALTER TABLE t RENAME TO old;"}) {
    EXPECT_THAT(explanation_of("--target postgres --crashes 12 --no-shrink",
                               fmt::format("{}{}{}COMMIT;", filled, moves, create)),
                HasSubstr("another table has taken the name `t`"))
        << moves;
  }
}

TEST_F(Migration, DroppingADatabaseResetsItsTablesOnPurpose) {
  const std::string create = "CREATE DATABASE d; CREATE TABLE d.t (id SERIAL);";
  for (const char* target : {"--policy strict", "--target mariadb --crashes 12"}) {
    EXPECT_THAT(
        explore(target, fmt::format("{0} INSERT INTO d.t VALUES (); DROP DATABASE d; {0}", create),
                0)
            .notes,
        ::testing::Contains(HasSubstr("t` on purpose")))
        << target;
  }
}

TEST_F(Migration, ASequenceBehindTheRowsOfADumpIsFound) {
  write("s.sql", "CREATE TABLE t (id SERIAL PRIMARY KEY); INSERT INTO t VALUES (1), (2), (3);");
  EXPECT_THAT(
      explanation_of("--target postgres --schema s.sql --crashes 3", "SELECT 1;"),
      AllOf(HasSubstr("is behind its rows"), HasSubstr("run SELECT setval('\"t_id_seq\"', 3)"),
            HasSubstr("after the schema is loaded")));
}

}  // namespace
}  // namespace recount::testing
