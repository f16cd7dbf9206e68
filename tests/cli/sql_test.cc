#include "tests/support/program.h"

namespace recount::testing {
namespace {

using Sql = ProgramTest;

constexpr const char* kTable = "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a TEXT);";

TEST_F(Sql, PipedOutputIsThatOfMysqlBatch) {
  write("s.sql", R"(SELECT 1 AS n, 'a\tb', NULL; SELECT 'x' AS name\G)");
  EXPECT_EQ(output_of("recount sql s.sql"),
            "n\ta\\tb\tNULL\n1\ta\\tb\tNULL\n*************************** 1. row "
            "***************************\nname: x\n");
  EXPECT_EQ(output_of("echo 'SELECT 1, 2' | recount sql -N"), "1\t2\n");
}

TEST_F(Sql, AnErrorNamesItsLineAndEndsTheScriptUnlessForced) {
  write("s.sql", std::string(kTable) + "\n\nINSERT INTO t\nVALUES (1, ''), (1, '');\nSELECT 7;");
  const Ran stopped = sh("recount sql -N s.sql");
  EXPECT_EQ(stopped.status, 1);
  EXPECT_EQ(stopped.out + stopped.err,
            "ERROR 1062 (23000) at line 3: Duplicate entry '1' for key 'PRIMARY'\n");
  const Ran forced = sh("recount sql -N --force s.sql");
  EXPECT_EQ(forced.status, 1);
  EXPECT_EQ(forced.out, "7\n");
}

TEST_F(Sql, ADataDirectoryLastsAndNeedsNoFlag) {
  output_of(std::string("recount sql --data 'my dïr' --dictionary rocksdb -e '") + kTable +
            "INSERT INTO t VALUES (7, NULL)'");
  EXPECT_EQ(output_of("recount sql --data 'my dïr' -N -e 'SELECT id FROM t'"), "7\n");
  const Ran refused = sh("recount sql --data 'my dïr' --dictionary lmdb -e 'SELECT 1'");
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.err, HasSubstr("made with --dictionary rocksdb"));
}

TEST_F(Sql, CheckFailsOnAWrongAnswerAMissingOneAndAnUnexpectedOne) {
  write("s.sql",
        "-- case wrong\nSELECT 1;\n#> 2\n-- case missing\nDO 1;\n#> 1\n-- case unexpected\nSELECT "
        "1;\n-- case right\nSELECT 1;\n#> 1\n");
  const Ran ran = sh("recount sql --check s.sql");
  EXPECT_EQ(ran.status, 1);
  EXPECT_THAT(ran.out,
              AllOf(HasSubstr("FAIL wrong at line 2: SELECT 1\n    expected: 2\n    got:      1"),
                    HasSubstr("1 of 4 cases passed")));
}

TEST_F(Sql, APointThatIsNeverReachedIsNoSuccess) {
  const Ran ran = sh("recount sql -e \"CRASH AT 'export/files/after'; SELECT 1\"");
  EXPECT_EQ(ran.status, 3);
  EXPECT_THAT(ran.err, HasSubstr("never got to its CRASH AT 'export/files/after'"));
}

TEST_F(Sql, FiuRunArmsAPointFromOutside) {
  write("s.sql", std::string(kTable) + "SELECT 1; INSERT INTO t () VALUES (); SELECT 2;");
  const Ran ran =
      sh("fiu-run -f '' -c 'enable name=commit/log/before' recount sql -N --data d s.sql");
  EXPECT_EQ(ran.out, "1\n");
  EXPECT_THAT(ran.err, HasSubstr("killed"));
  EXPECT_EQ(output_of("recount sql -N --data d -e 'SELECT COUNT(*) FROM t'"), "0\n");
}

TEST_F(Sql, OnATerminalItIsAPromptThatDrawsTablesAndSurvivesMistakes) {
  write("typed", "SELECT 1 AS n,\n 'é' AS s;\nCRASH AT 'nowhere';\nCRASH POWER;\nselec;\nexit\n");
  EXPECT_THAT(output_of("script -qec 'recount sql' /dev/null <typed | tr -d '\\r'"),
              AllOf(HasSubstr("recount> "), HasSubstr("      -> "),
                    HasSubstr("+---+---+\n| n | s |\n+---+---+\n| 1 | é |"),
                    HasSubstr("unknown fault point 'nowhere'"), HasSubstr("Query OK"),
                    HasSubstr("ERROR 1064 (42000): "), HasSubstr("Bye")));
}

TEST_F(Sql, CompareMarksThePoliciesThatDiffer) {
  const std::string out = output_of("recount compare \"$SRC/examples/restart.sql\"");
  EXPECT_THAT(out, AllOf(HasSubstr("* SELECT * FROM orders;"), HasSubstr("mysql-5.7 *"),
                         Not(HasSubstr("mariadb *")), HasSubstr("ERROR 1062"),
                         HasSubstr("differ at 2 statements")));
}

TEST_F(Sql, EveryMistakeOnTheCommandLineIsOneLineAndStatus2) {
  for (const auto& [arguments, message] : std::map<std::string, std::string>{
           {"", "give a command: torture"},
           {"compare /dev/null", "holds no statement"},
           {"tortue", "did you mean 'torture'"},
           {"torture --dictionary rockdb", "choose from lmdb, rocksdb"},
           {"torture --policy mysql8.0", "did you mean 'mysql-8.0'"},
           {"torture --crash maybe", "choose from kill, power, both"},
           {"torture --sead 5", "did you mean '--seed'"},
           {"torture --crashes 0", "at least 1"},
           {"torture --seed -1", "not a whole number"},
           {"torture --time soon", "such as 500ms"},
           {"torture --shard 3/2", "I from 1 to N"},
           {"torture --bug torn-tail", "torn-tail-left"},
           {"torture --point redo/flush/befor", "did you mean 'redo/flush/before'"},
           {"torture --point counter/lease/after", "never passed under these options"},
           {"sql -e \"CRASH AT 'redo/flush/afte'\"", "line 1: unknown fault point"},
           {"sql nowhere.sql", "cannot open nowhere.sql: No such file"},
           {"replay nowhere", "cannot open nowhere: No such file"},
           {"replay \"$SRC/LICENSE\"", "not a usable crash image"},
           {"replay", "IMAGE is required"},
           {"list point", "did you mean 'points'"}}) {
    const Ran ran = sh("recount " + arguments);
    EXPECT_EQ(ran.status, 2) << arguments;
    EXPECT_THAT(ran.err, HasSubstr(message));
    EXPECT_EQ(std::count(ran.err.begin(), ran.err.end(), '\n'), 1) << ran.err;
  }
}

}  // namespace
}  // namespace recount::testing
