#include "base/text.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

using torture::Summary;

class Explore : public ProgramTest {
 protected:
  const std::string table = "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);";
  const std::string insert = "INSERT INTO t VALUES ();";
};

TEST_F(Explore, JobsShareTheWorkAndChangeNothingElse) {
  write("s.sql", table + insert + "BEGIN;" + insert + "RESTART;" + insert);
  // Each job has a scratch directory of its own.
  const auto run = [&](int jobs) {
    Summary summary = summary_of(sh(fmt::format(
        "ASAN_OPTIONS=detect_leaks=0 strace -f -qq -o calls -e trace=mkdir,mkdirat recount explore "
        "s.sql --json --seed 1 --crash kill --jobs {}",
        jobs)));
    summary.seconds = 0;
    return std::pair(to_json_text(summary),
                     std::stoi(output_of("grep -cE 'recount-.{6}\", 0700' calls")));
  };
  const auto alone = run(1);
  const auto together = run(3);
  EXPECT_EQ(together.first, alone.first);
  EXPECT_EQ(together.second, alone.second + 2);
}

TEST_F(Explore, AScriptThatIsRefusedLeavesNoEarlierSummary) {
  output_of("recount explore --crashes 3 - <<<'DO 1'; test -e crashes/summary.json");
  EXPECT_EQ(sh("recount explore - <<<'x y z'").status, 2);
  EXPECT_FALSE(exists(path("crashes/summary.json")));
}

TEST_F(Explore, ShowsWhereTheWindowOpensAndCloses) {
  const std::string shown = output_of("recount explore \"$SRC/examples/window.sql\" | tr -s ' '");
  EXPECT_THAT(shown, AllOf(::testing::ContainsRegex("'tar'\\) [0-9 ]+ window opens"),
                           ::testing::ContainsRegex("ROLLBACK [0-9 ]+ window closes")));
  EXPECT_EQ(summary_of(sh("recount explore \"$SRC/examples/window.sql\" --json --policy strict"))
                .verdicts.window,
            0U);
}

TEST_F(Explore, SpreadsItsCrashesAndSaysWhatTheScriptDidNotDo) {
  EXPECT_EQ(sh("recount explore \"$SRC/examples/restart.sql\" --policy mysql-5.7 --expect no-reuse "
               "--seed 1 --crash power --crashes 100")
                .status,
            1);
  write("s.sql", "CRASH AT 'redo/flush/before' HIT 99;\nINSERT INTO nowhere VALUES (1);");
  const Ran ran = sh("recount explore s.sql --crash power --crashes 50");
  EXPECT_EQ(ran.status, 3);
  EXPECT_THAT(ran.out + ran.err, AllOf(HasSubstr("Line 2 fails with error 1146"),
                                       HasSubstr("never got to its CRASH AT")));
}

TEST_F(Explore, AStatementThatAssignsAVariableRunsOnce) {
  write("s.sql", R"(CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v INT);
SET @n = 0;
INSERT INTO t (v) VALUES (0), (0), (0);
DELETE FROM t WHERE (@n := @n + 1) >= 3;
INSERT INTO t (v) SELECT @n := @n + 1 FROM t;
CREATE TABLE u SELECT @n := @n + 1 AS n FROM t;
UPDATE t SET v = 1 WHERE (@n := @n + 1) = 10;
INSERT INTO t (id) VALUES (IF(@n = 13, 99, 1));)");
  EXPECT_THAT(output_of("recount explore s.sql --seed 1 --crashes 600"),
              Not(HasSubstr("fails with")));
}

TEST_F(Explore, SaysWhenAKnownFindingHasCutTheScriptShort) {
  write("s.sql", "CREATE TABLE t (id SERIAL); INSERT INTO t VALUES (); CRASH POWER; DROP TABLE t;");
  const std::string explore = "recount explore s.sql --seed 1 --bug commit-not-synced ";
  output_of("finds " + explore + "--save-known k");
  EXPECT_THAT(output_of(explore + "--known k"), HasSubstr("the rest of the script was not run"));
}

}  // namespace
}  // namespace recount::testing
