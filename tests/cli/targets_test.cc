// The basic workload on real servers, and their answers beside the engine's.

#include "tests/cli/servers.h"
#include "torture/sql/findings/sql_image.h"
#include "torture/sql/run/harness.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::testing {
namespace {

using torture::Summary;

class Servers : public ServerTest {
 protected:
  Summary torture(const std::string& options, int status = 0) {
    return run("torture --no-shrink " + options, status);
  }

  // On the crash that one generation ends with.
  static torture::Verdict verdict_on(torture::Settings settings, const torture::Plan& plan) {
    settings.own_timeout = std::chrono::minutes(1);
    torture::Harness harness(settings);
    torture::Timeline timeline = harness.first_timeline(needs_recorder(plan));
    timeline.begin(harness.record(timeline, plan));
    timeline.advance_to_end();
    return harness.judge(timeline.past(), timeline.ending()).verdict;
  }

  // The id that follows a committed id 2, whose row is deleted, and then that crash.
  std::string id_after(const std::string& options, const std::string& crash) {
    write(
        "s.sql",
        "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO t VALUES (NULL); RESTART;"
        "INSERT INTO t VALUES (NULL); DELETE FROM t WHERE id = 2;" +
            crash + "; INSERT INTO t VALUES (NULL); SELECT LAST_INSERT_ID()");
    return output_of("recount sql -N s.sql " + options);
  }

  // Gives random workloads to a real server and to the policy that models it.
  void expect_same_answers(const std::string& server, const std::string& policy, int lock_mode,
                           uint64_t workloads_per_restart) {
    std::string script;
    for (uint64_t seed = 1; seed <= 24; ++seed) {
      Random random(seed, lock_mode);
      torture::RandomSql workload(random, {{.mysql_rows = true, .max_connections = 1}});
      // Until a table is opened, MySQL 8.0's information_schema does not show its next value.
      script +=
          "DROP TABLE IF EXISTS t; CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, u INT "
          "UNIQUE, v INT); SELECT * FROM t;\n";
      const torture::Plan plan = *workload.next({{.tables = {{"t", {}}}}});
      for (const torture::Step& step : plan.steps) {
        script += step.text +
                  ";\nSELECT LAST_INSERT_ID(), AUTO_INCREMENT FROM information_schema.TABLES WHERE "
                  "TABLE_NAME = 't';\n";
      }
      script += seed % workloads_per_restart == 0 ? "RESTART;\n" : "COMMIT;\n";
      script += "INSERT INTO t () VALUES (); SELECT * FROM t ORDER BY id;\n";
    }
    write("s.sql", script);
    const auto answers = [&](const std::string& options) {
      write("answers",
            without_progress(sh("recount sql -N --force s.sql " + options + " 2>&1").out));
      return output_of("cut -d: -f1 answers");
    };
    const std::string real =
        answers(fmt::format("{} --set innodb_autoinc_lock_mode={}", server, lock_mode));
    EXPECT_GT(real.size(), 1000U);
    EXPECT_EQ(answers(fmt::format("--policy {} --lock-mode {}", policy, lock_mode)), real);
  }
};

class MySql : public Servers {
 protected:
  void SetUp() override {
    if (!has_mysql()) GTEST_SKIP() << "MySQL needs x86-64 and micromamba";
  }
};

// Without this, InnoDB's own flush once a second could fall inside a test.
constexpr const char* kMariaDb = "--target mariadb --set innodb_flush_log_at_timeout=2700";

TEST_F(Servers, MariaDbByDefaultHasAWindowAndNoViolationAndItsImageReplays) {
  EXPECT_FALSE(torture(kMariaDb + std::string(" --crash power --crashes 60"))
                   .window_ids.contains("committed"));
  const Summary summary = torture(kMariaDb + std::string(" --crash kill --crashes 20"));
  EXPECT_THAT(summary.target, HasSubstr("MariaDB 1"));
  EXPECT_FALSE(summary.window_ids.contains("committed"));
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_EQ(summary_of(sh("recount replay --json --timeout 60s " + summary.findings[0].image))
                .findings.at(0)
                .message,
            summary.findings[0].message);
  for (const char* ending : {"", "ROLLBACK;"}) {
    const std::string command = fmt::format(
        "recount sql -N {} -e 'CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); RESTART; "
        "BEGIN;"
        "INSERT INTO t VALUES (NULL); {} CRASH; INSERT INTO t VALUES (NULL); SELECT * FROM t'",
        kMariaDb, ending);
    EXPECT_EQ(output_of(command), "1\n") << ending;
  }
}

TEST_F(Servers, MariaDbReusesCommittedIdsJustWhereItsFlushSettingSays) {
  const auto with = [](int flush) {
    return fmt::format("{} --set innodb_flush_log_at_trx_commit={}", kMariaDb, flush);
  };
  EXPECT_EQ(id_after(with(1), "CRASH POWER"), "3\n");
  EXPECT_EQ(id_after(with(2), "CRASH"), "3\n");
  EXPECT_EQ(id_after(with(2), "CRASH POWER"), "2\n");
  EXPECT_EQ(id_after(with(0), "CRASH"), "2\n");
  EXPECT_EQ(id_after(with(0), "CRASH POWER"), "2\n");
  for (const int flush : {0, 2}) {
    const torture::Verdict verdict =
        verdict_on({.target = "mariadb",
                    .server_settings = {{"innodb_flush_log_at_timeout", "2700"},
                                        {"innodb_flush_log_at_trx_commit", std::to_string(flush)}}},
                   {.steps = {{"1", "INSERT INTO orders (lane) VALUES (1)"}},
                    .stops = false,
                    .kill_cuts_power = true});
    EXPECT_EQ(verdict.name(), "window");
    EXPECT_EQ(verdict.standing, "committed");
    EXPECT_EQ(torture(with(flush) + " --crash kill --crashes 15").window_ids["committed"] > 0,
              flush == 0);
    EXPECT_EQ(
        violation_in(torture(with(flush) + " --crash power --crashes 500 --expect no-reuse", 1))
            .rule,
        torture::Rule::no_reuse);
  }
}

TEST_F(Servers, MariaDbOnDevShmGetsNoVerdictOnPowerLoss) {
  const Ran ran =
      sh("TMPDIR=/dev/shm recount torture --target mariadb --crash power --crashes 5 --jobs 1");
  EXPECT_EQ(ran.status, 3) << ran;
  EXPECT_THAT(ran.err, HasSubstr("set $TMPDIR to another place"));
}

TEST_F(Servers, MariaDbStillGivesTheRecordedAnswers) {
  for (const char* mode : {"0", "1"}) {
    EXPECT_EQ(output_of(fmt::format("recount sql --target mariadb --check "
                                    "\"$SRC/tests/conformance/stories-mariadb-mode{}.sql\"",
                                    mode)),
              "20 of 20 cases passed\n");
  }
}

TEST_F(Servers, MariaDbGivesTheAnswersOfThePublicReports) {
  output_of("recount sql --target mariadb --check \"$SRC/tests/conformance/reports-mariadb.sql\"");
}

TEST_F(Servers, FreshWorkloadsGetTheSameAnswersFromTheEngineAndFromMariaDb) {
  for (int mode = 0; mode < 3; ++mode) expect_same_answers("--target mariadb", "mariadb", mode, 4);
}

TEST_F(MySql, FreshWorkloadsGetTheSameAnswersFromTheEngineAndFromVersion80) {
  for (int mode = 0; mode < 3; ++mode) expect_same_answers(mysql("8.0.33"), "mysql-8.0", mode, 8);
}

TEST_F(MySql, Version80KeepsACommittedIdThroughPowerLoss) {
  const std::string server = mysql("8.0.33");
  EXPECT_EQ(id_after(server, "CRASH POWER"), "3\n");
  const Summary summary = torture(server + " --crashes 16");
  EXPECT_EQ(summary.target, "MySQL 8.0.33");
  EXPECT_FALSE(summary.window_ids.contains("committed"));
}

// With its default flush method, power loss now and then stops recovery: docs/findings.md has it.
TEST_F(MySql, Version9KeepsCommittedIdsAndItsFlushMethodIsNamed) {
  EXPECT_THAT(torture(mysql("9.6.0") + " --crash kill --crashes 2").promise,
              HasSubstr("With innodb_flush_method=o_direct the doublewrite file is not synced"));
  const Summary summary = torture(mysql("9.6.0") + " --set innodb_flush_method=fsync --crashes 8");
  EXPECT_EQ(summary.target, "MySQL 9.6.0");
  EXPECT_FALSE(summary.window_ids.contains("committed"));
}

TEST_F(MySql, Version57ReusesADeletedTopIdAfterARestart) {
  const std::string server = mysql("5.7.20");
  EXPECT_EQ(id_after(server, "RESTART"), "2\n");
  torture(server + " --crash power --crashes 20");
  const Summary summary = torture(server + " --crash kill --crashes 12");
  EXPECT_EQ(summary.target, "MySQL 5.7.20");
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_THAT(summary.findings[0].explanation, HasSubstr("only rows that survive protect an id"));
}

TEST_F(Servers, PostgresSkipsUpTo32AndReusesNoIdOfACommittedRow) {
  EXPECT_FALSE(
      torture("--target postgres --crash power --crashes 50").window_ids.contains("committed"));
  const Summary summary = torture("--target postgres --crash kill --crashes 15");
  EXPECT_FALSE(summary.window_ids.contains("committed"));
  EXPECT_GT(summary.largest_gap, 0U);
  EXPECT_LE(summary.largest_gap, 32U);
}

// The first nextval() logs 32 values ahead and flushes nothing, so the second has nothing to flush.
TEST_F(Servers, PostgresGivesACommittedNextvalAgain) {
  const std::string next = "SELECT nextval('orders_id_seq')";
  const torture::Verdict verdict =
      verdict_on({.target = "postgres", .server_settings = {{"wal_writer_delay", "10000"}}},
                 {.steps = {{"1", "BEGIN"}, {"1", next}, {"2", next}}, .stops = false});
  EXPECT_EQ(verdict.name(), "window");
  EXPECT_EQ(verdict.standing, "committed without a row");
}

TEST_F(Servers, PostgresWithoutFsyncSurvivesKillsButNotPowerLoss) {
  torture("--target postgres --set fsync=off --crash kill --crashes 15");
  const torture::Finding found =
      violation_in(torture("--target postgres --set fsync=off --crash power --crashes 500", 1));
  EXPECT_THAT(found.message, HasSubstr("warns of this for fsync=off"));
  EXPECT_EQ(
      violation_in(summary_of(sh("recount replay --json --timeout 60s " + found.image), 1)).rule,
      found.rule);
}

TEST_F(Servers, SqliteLosesACommitAtFullButNotAtExtraOrWithWal) {
  const torture::Finding found =
      violation_in(torture("--target sqlite --set synchronous=FULL --crashes 3000", 1));
  EXPECT_EQ(found.rule, torture::Rule::durable);
  EXPECT_THAT(found.message, HasSubstr("synchronous=EXTRA"));
  EXPECT_EQ(violation_in(summary_of(sh("recount replay --json " + found.image), 1)).message,
            found.message);
  for (const char* setting : {"synchronous=EXTRA", "journal_mode=WAL"}) {
    EXPECT_EQ(torture(fmt::format("--target sqlite --set {} --crashes 3000", setting)).verdicts.ok,
              3000U);
  }
}

TEST_F(Servers, AMissingServerOrAWrongSettingIsNamed) {
  for (const auto& [options, status, message] :
       {std::tuple("--target mariadb --server ./nowhere", 3, "there is no program ./nowhere"),
        std::tuple("--target mysql --server /usr/sbin/mariadbd", 3, "is not MySQL"),
        std::tuple("--target mysql --server ./nowhere", 3, "micromamba create"),
        std::tuple("--target postgres --server /usr/sbin/mariadbd", 3, "is not PostgreSQL"),
        std::tuple("--target mariadb --set no_such_thing=1", 3, "no_such_thing"),
        std::tuple("--target sqlite --set synchronus=OFF", 2, "did you mean 'synchronous'"),
        std::tuple("--target postgres --policy strict", 2,
                   "--policy does not go with --target postgres")}) {
    const Ran ran = sh(fmt::format("recount torture --jobs 1 {}", options));
    EXPECT_EQ(ran.status, status) << options;
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
}

TEST_F(Servers, AnImageCannotPassAServerASettingThatIsNotKnownToBeHarmless) {
  const std::string found = violation_in(torture("--target sqlite --crashes 3000", 1)).image;
  auto image = torture::SqlImage::load(path(found));
  image.settings.server_settings["temp_store_directory"] = path("nowhere");
  write("forged", pack(image).bytes());
  const Ran ran = sh("recount replay forged");
  EXPECT_THAT(ran.err, HasSubstr("temp_store_directory is not known to be harmless"));
  EXPECT_THAT(ran.out, HasSubstr("VIOLATION durable"));
}

TEST_F(Servers, PruningChangesNoVerdictAndItsStatesAreCountedApart) {
  for (const char* setting : {"synchronous=EXTRA", "synchronous=NORMAL", "journal_mode=WAL"}) {
    const auto run = [&](const char* options) {
      const Ran ran =
          sh(fmt::format("recount torture --json --seed 3 --target sqlite --crashes 1500 "
                         "--keep-going --no-shrink --set {} {}",
                         setting, options));
      return summary_of(ran, ran.status == 1 ? 1 : 0);
    };
    const torture::Summary pruned = run("--jobs 1");
    const torture::Summary whole = run("--no-prune");
    EXPECT_EQ(encode(pruned.verdicts), encode(whole.verdicts)) << setting;
    EXPECT_EQ(whole.coverage.pruned_states, 0);
    EXPECT_LT(pruned.states, whole.states) << setting;
    EXPECT_GE(pruned.states + pruned.coverage.pruned_states, whole.states) << setting;
    EXPECT_EQ(run("--jobs 2").states, pruned.states) << setting;
  }
}

}  // namespace
}  // namespace recount::testing
