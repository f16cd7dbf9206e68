// The searches of a database, on the engine, without the command line.

#include <gmock/gmock.h>

#include "torture/report/summary.h"
#include "torture/sql/search/random_search.h"
#include "torture/sql/search/script_search.h"

namespace recount::torture {
namespace {

using ::testing::HasSubstr;

Summary result_of(const Campaign& campaign, Search&& search) {
  return Summary::of(
      run_search(campaign, search, [](const Tally& /*tally*/, double /*seconds*/) {}));
}

class ScriptSearching : public ::testing::Test {
 protected:
  static Summary explore(const std::string& script, const Campaign& asked,
                         const Settings& settings = {}) {
    SqlCampaign campaign{asked, settings};
    campaign.seed = 1;
    campaign.jobs = 2;
    campaign.keeps_going = true;
    return result_of(campaign, ScriptSearch(campaign, sql::split_script(script)));
  }

  static void expect_no_violation(const Summary& summary) {
    EXPECT_EQ(summary.obstacle, std::nullopt);
    EXPECT_GT(summary.crashes, 0U);
    for (const Finding& finding : summary.findings)
      EXPECT_FALSE(finding.is_violation()) << finding.explanation;
  }

  const std::string table = "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);";
  const std::string insert = "INSERT INTO t VALUES ();";
};

TEST_F(ScriptSearching, EndsOnAScriptWithAKillPointOfItsOwnInAnyCase) {
  const auto points = [&](const std::string& crash_at) {
    return explore(table + crash_at + " 'redo/flush/before';" + insert, {.power = false}).points;
  };
  const auto upper = points("CRASH AT");
  // In CREATE TABLE, and the script's own.
  EXPECT_EQ(upper.at("redo/flush/before").total(), 2U);
  EXPECT_EQ(points("crash at"), upper);
}

TEST_F(ScriptSearching, EndsWhicheverPointTheScriptKillsAt) {
  for (const std::string& script :
       {"CRASH AT 'create/redo/after';" + table + insert,
        "CRASH AT 'create/redo/after'; CRASH AT 'recovery/read/after';" + table + insert,
        table + "CRASH AT 'recovery/read/after'; RESTART; CRASH AT 'recovery/rewrite/after'; CRASH",
        table + "CRASH POWER AT 'commit/log/after' HIT 2;" + insert + insert + insert,
        table + insert + "CRASH AT 'stop/clean/after'"}) {
    const Summary summary = explore(script, {.crashes = 40});
    EXPECT_EQ(summary.crashes, 40U) << script;
    expect_no_violation(summary);
  }
}

TEST_F(ScriptSearching, AKillPointOfAStartThatNeverComesIsNamed) {
  EXPECT_EQ(explore(table + "CRASH AT 'recovery/read/after'", {.crashes = 5}).obstacle,
            "the script never got to its CRASH AT 'recovery/read/after'");
}

TEST_F(ScriptSearching, CrashesIsALimitForKillsTooAndEveryStatementGetsSome) {
  const std::string script = table + insert + insert + insert;
  EXPECT_EQ(explore(script, {.power = false, .crashes = 1}).crashes, 1U);
  const Summary summary = explore(script, {.crashes = 30});
  EXPECT_EQ(summary.crashes, 30U);
  EXPECT_FALSE(summary.exhaustive);
  EXPECT_EQ(summary.statements.value().size(), 6U);
}

TEST_F(ScriptSearching, RaisesNoFalseAlarmAtTheEdgesOfSql) {
  const std::string tiny = "CREATE TABLE t (id TINYINT AUTO_INCREMENT PRIMARY KEY)";
  for (const char* rest :
       {" AUTO_INCREMENT = 127; INSERT INTO t VALUES (); DELETE FROM t; INSERT INTO t VALUES ()",
        " AUTO_INCREMENT = 1000; INSERT INTO t VALUES ()",
        "; INSERT INTO t VALUES (127); ALTER TABLE t AUTO_INCREMENT = 1; DELETE FROM t; INSERT "
        "INTO t VALUES ()",
        "; INSERT IGNORE INTO t VALUES (300); DELETE FROM t; INSERT IGNORE INTO t VALUES (300)",
        "; SET autocommit = 0; SET @old = @@autocommit; INSERT INTO t VALUES (); SET autocommit = "
        "@old; ROLLBACK",
        "; CREATE TABLE e (u INT); SET auto_increment_increment = 5, auto_increment_offset = 5; "
        "ALTER TABLE e ADD id INT AUTO_INCREMENT, ADD UNIQUE KEY (id)",
        "; SET autocommit = 0; INSERT INTO t VALUES (); SET autocommit = 1, nonsense = 1; ROLLBACK",
        "; SET auto_increment_increment = 3, auto_increment_offset = 5; INSERT INTO t VALUES (), "
        "(), (), ()"}) {
    SCOPED_TRACE(rest);
    for (const char* policy : {"mysql-8.0", "mariadb"}) {
      expect_no_violation(
          explore(tiny + rest, {.kills = false, .crashes = 400}, {.engine = {.policy = policy}}));
    }
  }
}

// The client tries a filter beforehand, and this one then matches another row.
TEST_F(ScriptSearching, AFilterThatCountsAsItGoesIsNotHeldToItsFirstRows) {
  expect_no_violation(explore(
      "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a INT); INSERT INTO t VALUES (), (), ();"
      "SET @n = 0; UPDATE t SET a = 1 WHERE (@n := @n + 1) IN (1, 5)",
      {.power = false}));
}

TEST_F(ScriptSearching, WithFewerCrashesThanSitesKillsAndPowerLossesTakeTurns) {
  const Summary summary = explore(table + insert + insert + insert, {.crashes = 8});
  EXPECT_GE(summary.coverage.kill_states, 3U);
  EXPECT_GE(summary.coverage.power_states, 3U);
}

TEST_F(ScriptSearching, ACommitThatIsNotSyncedGetsTheSyncThatWouldHaveKeptIt) {
  const Summary summary =
      explore(table + insert, {.kills = false}, {.bugs = {"commit-not-synced"}});
  ASSERT_FALSE(summary.findings.empty());
  EXPECT_THAT(summary.findings[0].explanation,
              HasSubstr("remedy:    fsync redo/000001.log before step 3 is answered"));
}

TEST_F(ScriptSearching, NoSyncIsOfferedForAMistakeThatAKillShowsToo) {
  const Summary summary =
      explore(table + insert + "DELETE FROM t", {.kills = false}, {.bugs = {"insert-not-logged"}});
  ASSERT_GT(summary.verdicts.violation, 0U);
  for (const Finding& finding : summary.findings)
    EXPECT_THAT(finding.explanation, ::testing::Not(HasSubstr("remedy:")));
}

Summary torture(const Campaign& asked) {
  const SqlCampaign campaign{asked, {}, WorkloadKind::basic};
  return result_of(campaign, RandomSearch(campaign));
}

TEST(RandomSearching, ADirectoryGoesOnThroughSeveralCrashesOfBothKinds) {
  const Summary summary = torture({.seed = 1, .crashes = 200});
  EXPECT_EQ(summary.crashes, 200U);
  EXPECT_GT(summary.coverage.generations, 1U);
  EXPECT_GT(summary.coverage.kill_states, 0U);
  EXPECT_GT(summary.coverage.power_states, 0U);
  for (const std::string& point : summary.unreached)
    EXPECT_FALSE(summary.points.contains(point)) << point;
}

TEST(RandomSearching, TheOneCrashOfARunIsAPowerLoss) {
  EXPECT_EQ(torture({.seed = 1, .crashes = 1}).coverage.power_states, 1U);
}

TEST(RandomSearching, ThePointsOfAGlobTakeTurnsAndNoOtherCounts) {
  const Summary summary =
      torture({.seed = 1, .power = false, .point_glob = "commit/log/*", .crashes = 16});
  EXPECT_THAT(summary.points, ::testing::ElementsAre(::testing::Key("commit/log/after"),
                                                     ::testing::Key("commit/log/before")));
}

}  // namespace

}  // namespace recount::torture
