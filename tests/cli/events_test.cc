// FAILOVER, RESTORE, UPGRADE and --events.

#include "tests/cli/servers.h"

namespace recount::testing {
namespace {

class Events : public ServerTest {
 protected:
  void expect_recorded_answers(const std::string& options, const std::string& script) {
    output_of(fmt::format("recount sql --check {} \"$SRC/tests/conformance/events/{}.sql\"",
                          options, script));
  }
  void expect_refused(const std::string& command, const std::string& message) {
    const Ran ran = sh("recount " + command);
    EXPECT_EQ(ran.status, 2) << ran;
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
};

class MySqlEvent : public Events {
 protected:
  void SetUp() override {
    if (!has_mysql()) GTEST_SKIP() << "MySQL needs x86-64 and micromamba";
  }
};

TEST_F(Events, MariaDbAndPostgresGiveTheRecordedAnswers) {
  for (const char* target : {"mariadb", "postgres"}) {
    for (const char* event : {"failover", "restore"})
      expect_recorded_answers(fmt::format("--target {}", target),
                              fmt::format("{}-{}", event, target));
  }
}

TEST_F(Events, TheEngineRestoresAsTheServersOfItsPoliciesDo) {
  for (const char* policy : {"mariadb", "mysql-5.7", "mysql-8.0"})
    expect_recorded_answers(fmt::format("--policy {}", policy), fmt::format("restore-{}", policy));
}

TEST_F(MySqlEvent, EachGivesTheRecordedAnswers) {
  for (const char* event : {"failover", "restore"}) {
    expect_recorded_answers(mysql("5.7.20"), fmt::format("{}-mysql-5.7", event));
    expect_recorded_answers(mysql("8.0.33"), fmt::format("{}-mysql-8.0", event));
  }
  expect_recorded_answers(
      mysql("5.7.20") + " --next-server " + shell_quote(build_path("mysql/8.0.33/bin/mysqld")),
      "upgrade-mysql-5.7");
}

TEST_F(MySqlEvent, AReplicaOfVersion5CollidesAfterReplace) {
  write("s.sql",
        "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, u INT UNIQUE);"
        "INSERT INTO t (u) VALUES (1); REPLACE INTO t (u) VALUES (1); FAILOVER;");
  const torture::Finding finding =
      violation_in(run("explore --crash kill --crashes 1 --no-shrink s.sql " + mysql("5.7.20"), 1));
  EXPECT_EQ(finding.title, "an id comes again: after the failover, the counter is below a row");
}

TEST_F(Events, TheyFollowEachOtherAndPowerLossTakesNoneBack) {
  write(
      "s.sql",
      "CREATE TABLE t (id SERIAL, u INT); INSERT INTO t (u) VALUES (1); FAILOVER;"
      "INSERT INTO t (u) VALUES (2); CRASH POWER; RESTORE; INSERT INTO t (u) VALUES (3); FAILOVER;"
      "INSERT INTO t (u) VALUES (4); FAILOVER; SELECT u FROM t ORDER BY id;");
  for (const char* target : {"mariadb", "postgres"})
    EXPECT_EQ(output_of(fmt::format("recount sql -N --target {} s.sql", target)), "1\n2\n3\n4\n");
  EXPECT_EQ(run("explore --target postgres --crashes 14 s.sql").coverage.events, 4U);
}

TEST_F(Events, AnUpgradeKeepsTheDataAndTheScriptGoesOn) {
  EXPECT_EQ(output_of("recount sql -N --target mariadb --next-server /usr/sbin/mariadbd -e '"
                      "CREATE TABLE t (id SERIAL); INSERT INTO t VALUES (); UPGRADE;"
                      "INSERT INTO t VALUES (); CRASH; SELECT * FROM t'"),
            "1\n2\n");
}

TEST_F(Events, AnIdThatNoRowHeldComesAgainOnAReplicaAndItsImageNeedsTrust) {
  const torture::Summary summary =
      run("explore --target mariadb --events failover --crash kill --crashes 12 "
          "\"$SRC/examples/servers/failover.sql\"");
  EXPECT_EQ(summary.coverage.events, 5U);
  EXPECT_EQ(summary.window_crashes.at("failover"), 2U);
  const auto finding =
      std::find_if(summary.findings.begin(), summary.findings.end(),
                   [](const auto& each) { return each.cause == "after the failover"; });
  ASSERT_NE(finding, summary.findings.end());
  const std::string replay = "recount replay --timeout 60s --expect saved " + finding->image;
  EXPECT_THAT(sh(replay).err, HasSubstr("if you trust those, add --events failover"));
  EXPECT_THAT(output_of(replay + " --events failover"), HasSubstr("generates id 2 again"));
}

TEST_F(Events, ACrashOfThePromotedReplicaIsNotBlamedForWhatTheFailoverHasLost) {
  write("s.sql",
        "CREATE TABLE t (id SERIAL); CREATE TABLE other (a INT); BEGIN; INSERT INTO t VALUES (); "
        "ROLLBACK;"
        "INSERT INTO other VALUES (1); FAILOVER;");
  const torture::Summary summary = run("explore --target mariadb --crash kill --crashes 40 s.sql");
  EXPECT_EQ(summary.window_crashes.at("failover"), 1U);
  EXPECT_GT(summary.points.at("kill/recovery").ok, 1U);
}

TEST_F(Events, AReplicaThatDiffersIsAViolationThatNamesTheSetting) {
  write("s.sql", "CREATE TABLE t (a TEXT); INSERT INTO t VALUES (UUID()); FAILOVER;");
  const std::string explore = "explore --target mariadb --crash kill --crashes 1 --no-shrink s.sql";
  run(explore);
  const torture::Finding finding = violation_in(
      run(explore + " --set binlog_format=STATEMENT --set innodb_autoinc_lock_mode=2", 1));
  EXPECT_EQ(finding.rule, torture::Rule::replicates);
  EXPECT_THAT(finding.title, HasSubstr("innodb_autoinc_lock_mode=2 unsafe"));
}

// Faults of the servers: docs/findings.md has them.
TEST_F(Events, ASequenceThatAnEventBreaksIsAKnownViolation) {
  write("postgres.sql", "CREATE UNLOGGED TABLE t (id SERIAL); FAILOVER;");
  write("mariadb.sql",
        "CREATE SEQUENCE s; CREATE TABLE t (id INT DEFAULT nextval(s)); INSERT INTO t VALUES (); "
        "RESTORE;");
  for (const char* target : {"postgres", "mariadb"}) {
    if (target == std::string_view("postgres") && !has_postgres_15()) continue;  // 17 is mended
    EXPECT_EQ(run(fmt::format("explore --target {0} --crash kill --crashes 1 --known "
                              "\"$SRC/known/{0}.txt\" {0}.sql",
                              target))
                  .verdicts.known,
              1U);
  }
}

TEST_F(Events, TortureDrawsThem) {
  for (const char* options :
       {"--events restore --crashes 1500",
        "--events restore --target sqlite --set synchronous=EXTRA --workload all --crashes 100",
        "--events failover,restore --target postgres --crash kill --crashes 6"})
    EXPECT_GT(run(fmt::format("torture {}", options)).coverage.events, 1U) << options;
}

TEST_F(Events, SettingsAndSchemasThatAreInTheirWayRaiseNoAlarm) {
  write("schema.sql", "CREATE TABLE t (id SERIAL); CREATE CAST (text AS int) WITH INOUT;");
  write("s.sql", "INSERT INTO t DEFAULT VALUES; FAILOVER; RESTORE;");
  EXPECT_GT(run("explore s.sql --target postgres --schema schema.sql --crash kill --crashes 6 "
                "--set recovery_min_apply_delay=1h --set max_standby_streaming_delay=0 "
                "--set default_transaction_isolation=serializable")
                .coverage.events,
            1U);
  EXPECT_EQ(output_of("recount sql -N --target mariadb --set binlog_expire_logs_seconds=1 -e "
                      "'FAILOVER; SELECT @@binlog_expire_logs_seconds'"),
            "0\n");
}

TEST_F(Events, WhatCannotBeDoneIsRefusedByName) {
  expect_refused("sql -e FAILOVER", "FAILOVER has no meaning for --target engine");
  expect_refused("torture --target sqlite --events upgrade",
                 "UPGRADE has no meaning for --target sqlite");
  expect_refused("torture --target lmdb --events restore", "--events does not go with");
  expect_refused("torture --events fallover", "failover");
  expect_refused("sql --target postgres -e UPGRADE", "UPGRADE needs --next-server");
  expect_refused("sql --target postgres -e 'UPGRADE; RESTORE'", "no event can follow UPGRADE");
  expect_refused("sql --target postgres --set wal_level=minimal -e FAILOVER", "wal_level=minimal");
  expect_refused("sql --target postgres --set max_wal_senders=0 -e FAILOVER", "max_wal_senders=0");
  expect_refused("explore --target mariadb --events failover - <<<'RESET MASTER'",
                 "deletes the binary logs");
  expect_refused("sql --data d -e RESTORE", "would replace the files of --data");
}

TEST_F(Events, AnImageOfFormat3KeepsItsVerdict) {
  EXPECT_THAT(output_of("recount replay --events restore --expect saved "
                        "\"$SRC/tests/fixtures/format-3/image-restore.tar.zst\""),
              HasSubstr("after the restore"));
}

}  // namespace
}  // namespace recount::testing
