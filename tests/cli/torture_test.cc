#include "base/text.h"
#include "engine/policy.h"
#include "faults/points/bugs.h"
#include "tests/support/summary.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::testing {
namespace {

using torture::Summary;

class Torture : public DictionaryTest {
 protected:
  Summary torture(const std::string& options, int status = 0) {
    return summary_of(
        sh("recount torture --json --seed 1 --jobs 1 --timeout 1m " + options + dictionary()),
        status);
  }
  // RocksDB takes several times as long over a state, and a sanitized build far longer.
  static std::string crashes(int on_lmdb) {
    return fmt::format(" --crashes {}",
                       on_lmdb / (GetParam() == "lmdb" ? 1 : 4) / (is_sanitized() ? 5 : 1));
  }
};
ON_BOTH_DICTIONARIES(Torture);

TEST_P(Torture, KillsReachEveryPointAndShowTheWindowFromBothSides) {
  Summary summary = torture("--crash kill --crashes 2000 --jobs 2");
  EXPECT_EQ(summary.crashes, 2000U);
  for (const std::string& point :
       split(trim(output_of("recount list points | cut -d' ' -f1")), '\n')) {
    EXPECT_GT(summary.points[point].total(), 0U) << point;
  }
  EXPECT_GT(summary.points["redo/flush/before"].window, 0U);
  EXPECT_EQ(summary.points["redo/flush/after"].window, 0U);
  EXPECT_EQ(summary.points["checkpoint/dictionary/after"].window, 0U);
}

TEST_P(Torture, AnImageReplaysElsewhereToTheSameFindingAndIsUnchanged) {
  const torture::Finding found =
      violation_in(torture("--crash kill --expect no-reuse --crashes 2000", 1));
  const std::string bytes = read_file(path(found.image));
  write("copied image", bytes);
  remove_tree(path("crashes"));
  EXPECT_EQ(violation_in(summary_of(sh("recount replay 'copied image' --json"), 1)).message,
            found.message);
  EXPECT_THAT(sh("recount replay 'copied image' --extract d").out,
              AllOf(HasSubstr("VIOLATION no-reuse: an id comes again"),
                    HasSubstr("was handed out to connection"), HasSubstr("  crash:     SIGKILL"),
                    HasSubstr("  recovered: dictionary"),
                    HasSubstr("  replay:    recount replay 'copied image'")));
  EXPECT_EQ(read_file(path("copied image")), bytes);
  output_of(GetParam() == "lmdb" ? "mdb_dump d/dictionary" : "ldb --db=d/dictionary scan --hex");
  EXPECT_NE(output_of("recount sql --data d -e 'SHOW TABLES'"), "");
}

TEST_P(Torture, NoPolicyBreaksItsPromiseUnderAnySetting) {
  int turn = 0;
  for (const engine::Policy& policy : engine::all_policies()) {
    for (int mode = 0; mode < 3; ++mode, ++turn) {
      // Large tables take a sanitized build many seconds each.
      const bool varies = is_sanitized() ? turn % 7 == 1 : (mode + turn / 6) % 3 != 0;
      const std::string options = fmt::format(
          "--policy {} --lock-mode {} --flush-at-commit {} --threads {} --fs {} --interval 5 {} "
          "--workload {}",
          policy.name, mode, (mode + turn / 3) % 3, turn % 2 == 0 ? 1 : 8,
          turn % 4 < 2 ? "posix" : "ext4", turn % 5 < 2 ? "--errors" : "",
          varies ? "all" : "basic");
      const Summary summary = torture(options + crashes(1200));
      EXPECT_TRUE(policy.name != "strict" || summary.verdicts.window == 0) << options;
    }
  }
}

// Under posix the rest of a truncated page can show again, and an unsynced log then has many holes.
TEST_P(Torture, ATornTailNeverReturnsBehindLaterBlocks) {
  EXPECT_GT(
      torture("--flush-at-commit 2 --workload basic --crash power" + crashes(8000)).verdicts.ok,
      0U);
}

TEST_P(Torture, Mysql57ReusesIdsAcrossCleanRestarts) {
  EXPECT_GT(torture("--policy mysql-5.7 --crash kill --point 'stop/clean/after' --crashes 100")
                .verdicts.window,
            0U);
}

// A clean stop is a barrier, so what is left of the window there is AliSQL's own weakness.
TEST_P(Torture, AliSqlsChangedIncrementIsAWindow) {
  write("s.sql",
        "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO t VALUES (NULL);"
        "SET auto_increment_increment = 50; INSERT INTO t VALUES (NULL), (NULL), (NULL); DELETE "
        "FROM t;");
  const Summary summary = summary_of(sh(
      "recount explore s.sql --json --crash kill --policy alisql --interval 100" + dictionary()));
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_THAT(summary.findings[0].explanation, HasSubstr("the increment had been changed"));
  EXPECT_EQ(summary.points.at("stop/clean/after").window, 1U);
}

// The real server does both of these, as the policy does.
TEST_P(Torture, MariaDbsOddCountersAreNoViolation) {
  for (const char* script :
       {"CREATE TABLE s (a INT); INSERT INTO s VALUES (1), (2), (3), (4), (5), (6), (7), (8);"
        "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY) SELECT a FROM s LIMIT 1",
        "CREATE TABLE t (id TINYINT AUTO_INCREMENT PRIMARY KEY, u INT UNIQUE);"
        "INSERT INTO t (u) VALUES (1); ALTER TABLE t AUTO_INCREMENT = 127;"
        "REPLACE INTO t (u) VALUES (1), (2); CHECKPOINT"}) {
    write("s.sql", script);
    output_of("recount explore s.sql --crash kill --policy mariadb" + dictionary());
  }
}

// MySQL gives such an insert the last value of its grid again.
TEST_P(Torture, ATypeEndsAtTheLastStepThatFits) {
  write(
      "s.sql",
      "CREATE TABLE t (id SMALLINT AUTO_INCREMENT PRIMARY KEY); SET auto_increment_increment = "
      "32767;"
      "BEGIN; INSERT INTO t VALUES (); ROLLBACK; INSERT IGNORE INTO t VALUES (); SELECT * FROM t");
  EXPECT_EQ(output_of("recount sql -N s.sql --policy mysql-5.7 --lock-mode 0" + dictionary()),
            "1\n");
  output_of("recount explore s.sql --crash kill --policy mysql-5.7 --lock-mode 0" + dictionary());
}

TEST_P(Torture, WithSyncsTurnedOffFromOutsideOnlyPowerLossFindsIt) {
  EXPECT_EQ(sh("eatmydata recount torture --seed 1 --crash power --no-shrink --crashes 2000" +
               dictionary())
                .status,
            1);
  EXPECT_EQ(
      sh("eatmydata recount torture --seed 1 --crash kill" + crashes(200) + dictionary()).status,
      0);
}

TEST_P(Torture, EveryPlantedBugIsFoundAndItsImageReplays) {
  for (const faults::BugInfo& bug : faults::all_bugs()) {
    SCOPED_TRACE(bug.name);
    const torture::Finding found = violation_in(torture(
        fmt::format("--bug {} {} --crashes 200000 --jobs 2 --no-shrink", bug.name, bug.options),
        1));
    EXPECT_EQ(violation_in(summary_of(sh("recount replay --json " + found.image), 1)).message,
              found.message);
  }
}

using OneDictionary = ProgramTest;

// A generation runs in data/, and a crash state is recovered in check/.
std::string stalling(const std::string& path) {
  return fmt::format("ASAN_OPTIONS=verify_asan_link_order=0 STALLED_PATH={} LD_PRELOAD={}", path,
                     shell_quote(build_path("tests/librecount_stalled_open.so")));
}

TEST_F(OneDictionary, ASeedGivesTheSameSummaryWhateverTheJobs) {
  for (const char* options : {"--crash kill --crashes 300", "--crashes 2500 --errors",
                              "--crashes 9000 --bug update-not-logged"}) {
    const auto summary = [&](int jobs) {
      return sh(fmt::format("recount torture --json --seed 5 --jobs {} {} | grep -v '\"seconds\"'",
                            jobs, options))
          .out;
    };
    const std::string first = summary(1);
    EXPECT_THAT(first, HasSubstr("\"states\""));
    EXPECT_EQ(summary(3), first) << options;
  }
}

TEST_F(OneDictionary, TheSummaryAndTheReportTellAThinRunFromAThoroughOne) {
  const auto coverage_of = [&](const std::string& options) {
    const Summary summary =
        summary_of(sh("recount torture --json --seed 1 --timeout 1m " + options));
    const torture::Coverage& coverage = summary.coverage;
    EXPECT_EQ(coverage.kill_states + coverage.power_states, summary.crashes);
    EXPECT_GT(coverage.positions, coverage.operations);
    EXPECT_LE(coverage.positions_tried, summary.crashes);
    return coverage;
  };
  const torture::Coverage thin = coverage_of("--workload basic --crashes 500");
  EXPECT_LT(thin.largest_id, 1U << 16);
  EXPECT_LT(thin.largest_commit_rows, 256U);
  EXPECT_LE(thin.tables, 3U);
  EXPECT_FALSE(thin.statements.contains("alter"));

  const torture::Coverage thorough = coverage_of("--crash kill --crashes 400");
  EXPECT_GT(thorough.largest_id, uint64_t{1} << 32);
  EXPECT_GT(thorough.largest_commit_rows, 256U);
  EXPECT_GT(thorough.largest_commit_bytes, 1U << 16);
  EXPECT_GT(thorough.tables, 32U);
  EXPECT_TRUE(thorough.statements.contains("alter"));
  const std::string reached =
      fmt::format("It reached id {}, {} tables", thorough.largest_id, thorough.tables);
  EXPECT_THAT(output_of("recount report crashes"), HasSubstr(reached));
  EXPECT_THAT(output_of("recount report crashes --html page >/dev/null; cat page"),
              HasSubstr(reached));
}

TEST_F(OneDictionary, AViolationShrinksToAScriptThatShowsItAgain) {
  const torture::Finding found = violation_in(summary_of(
      sh("recount torture --json --seed 2 --crashes 50000 --bug update-not-logged --no-shrink"),
      1));
  const torture::Finding smaller =
      violation_in(summary_of(sh("recount shrink --json --out small " + found.image), 1));
  EXPECT_LE(torture::count_statements(torture::SqlImage::load(path(smaller.image)).scenario), 5U);
  EXPECT_THAT(smaller.script.value(), HasSubstr("UPDATE"));
  EXPECT_EQ(
      violation_in(summary_of(sh("recount explore --json --bug update-not-logged small/*.sql"), 1))
          .rule,
      torture::Rule::no_reuse);
  EXPECT_EQ(sh("recount explore small/*.sql").status, 0);
}

// strace counts the directories that recount's own process makes, and then fails all further ones.
TEST_F(OneDictionary, AnErrorWhileShrinkingLeavesTheViolationAsItWasFound) {
  const std::string strace = "ASAN_OPTIONS=detect_leaks=0 strace -qq -o calls -e trace=/^mkdir";
  const std::string torture =
      " recount torture --json --seed 1 --crashes 5000 --bug insert-not-logged";
  make_directories(path("crashes"));
  const torture::Finding found = violation_in(summary_of(sh(strace + torture + " --no-shrink"), 1));
  remove_tree(path(found.image));
  const Summary summary = summary_of(
      sh(strace + " -e inject=/^mkdir:error=EIO:when=$(($(grep -c ^mkdir calls) + 1))+" + torture),
      1);
  EXPECT_EQ(violation_in(summary).explanation, found.explanation);
  EXPECT_TRUE(exists(path(found.image)));
  EXPECT_THAT(summary.notes, ::testing::ElementsAre(AllOf(HasSubstr("has ended early"),
                                                          HasSubstr("Input/output error"))));
}

TEST_F(OneDictionary, ARecoveryThatDiesOrHangsIsAFindingAndTheRunGoesOn) {
  const std::string torture =
      " recount torture --json --seed 1 --crash kill --crashes 3 --keep-going --no-shrink --point "
      "stop/clean/before";
  const Summary died =
      summary_of(sh("fiu-run -f '' -c 'enable name=recovery/read/after'" + torture), 1);
  EXPECT_EQ(died.verdicts.violation, 3U);
  EXPECT_THAT(violation_in(died).message, HasSubstr("died of SIGKILL"));
  const Summary hung = summary_of(sh(stalling("/check/dictionary") + torture + " --timeout 1s"), 1);
  EXPECT_EQ(hung.verdicts.violation, 3U);
  EXPECT_EQ(violation_in(hung).rule, torture::Rule::recovers);
  EXPECT_THAT(violation_in(hung).message, HasSubstr("did not end in time"));
}

TEST_F(OneDictionary, AHangIsAFindingEvenIfItOutlastsTheTime) {
  const Summary summary =
      summary_of(sh(stalling("/data/dictionary") +
                    " recount torture --json --seed 1 --no-shrink --timeout 3s --time 5s"),
                 1);
  EXPECT_EQ(violation_in(summary).rule, torture::Rule::recovers);
}

// Every process of a run holds the terminal open, so its output ends only when all have gone.
TEST_F(OneDictionary, CtrlCPrintsTheSummaryAndLeavesNothingBehind) {
  const std::string out = output_of(
      "mkdir tmp; mkfifo progress; export TMPDIR=$PWD/tmp\n"
      "script -qefc 'echo $$ >pid; exec recount torture --time 1h --seed 1' /dev/null >progress &\n"
      "exec 3<progress; until [[ $line == *'a second'* ]]; do read -rd K line <&3 || exit; done\n"
      "kill -INT $(cat pid); tail -n 1 <&3; wait $! && ls -A tmp");
  EXPECT_THAT(out, ::testing::MatchesRegex("Covered: interrupted after [0-9]+ crashes[^\n]*\n"));
}

TEST_F(OneDictionary, WherePtraceIsForbiddenTheDefaultGoesOnWithKills) {
  // A process that is traced already cannot be traced again.
  const Ran fallback =
      sh("ASAN_OPTIONS=detect_leaks=0 strace -f -qq -e trace=none -e signal=none recount torture "
         "--crashes 5 --json");
  EXPECT_THAT(fallback.err, AllOf(HasSubstr("SYS_PTRACE"), HasSubstr("Going on with kills alone")));
  EXPECT_EQ(summary_of(fallback).crashes, 5U);
  EXPECT_EQ(sh("ASAN_OPTIONS=detect_leaks=0 strace -f -qq -e trace=none -e signal=none recount "
               "torture --crash power")
                .status,
            3);
}

}  // namespace
}  // namespace recount::testing
