// The user's own schema, script and settings, on real servers.

#include "tests/cli/servers.h"
#include "torture/sql/findings/sql_image.h"
#include "torture/sql/targets/target.h"

namespace recount::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using torture::Summary;

class OwnServer : public ServerTest {
 protected:
  OwnServer() { output_of("cp \"$SRC\"/examples/servers/* ."); }

  // The script's one order is in the window until its COMMIT, where the server has such a window.
  Summary explore_shop(const std::string& target, const std::string& dialect,
                       const std::string& more = "") {
    Summary summary = run(fmt::format("explore {0} --schema {1}-schema.sql {1}-script.sql {2}",
                                      target, dialect, more));
    EXPECT_EQ(summary.coverage.largest_id, 1000U);
    EXPECT_GT(summary.coverage.kill_states, 0U);
    EXPECT_GT(summary.coverage.power_states, 0U);
    // The schema's statements are no rows of the table.
    EXPECT_EQ(summary.statements.value().size(), 6U);
    return summary;
  }

  std::string sql(const std::string& options, const std::string& script) {
    write("s.sql", script);
    return output_of("recount sql -N s.sql " + options);
  }
};

TEST_F(OwnServer, MariaDbLosesCommitsAsItsFileAllowsAndTheCommandLineWins) {
  const Summary summary = explore_shop("--target mariadb", "mysql", "--defaults-file my.cnf");
  EXPECT_THAT(summary.promise, HasSubstr("innodb_flush_log_at_trx_commit=2"));
  EXPECT_GT(summary.lost_commits, 0U);
  EXPECT_THAT(summary.notes, Contains(HasSubstr("commands: bind_address, datadir.")));
  EXPECT_EQ(explore_shop("--target mariadb", "mysql",
                         "--defaults-file my.cnf --set innodb_flush_log_at_trx_commit=1")
                .lost_commits,
            0U);
}

// The script ends in a crash, since MariaDB with a binary log has a fault of its own in a clean
// stop that follows a commit: docs/findings.md has it.
TEST_F(OwnServer, ABinaryLogThatIsNotSyncedIsNamedInThePromise) {
  write("binlog.cnf", "[mysqld]\nlog_bin = /var/log/mysql/mysql-bin.log");
  write("s.sql", "CALL place_order(2, 19.90); CRASH POWER;");
  const Summary summary =
      run("explore --target mariadb --defaults-file binlog.cnf --schema mysql-schema.sql s.sql "
          "--crash kill --crashes 4");
  EXPECT_THAT(summary.promise, HasSubstr("sync_binlog=0 with log_bin"));
}

TEST_F(OwnServer, MySql9ExploresAScriptOverADump) {
  if (!has_mysql()) GTEST_SKIP() << "MySQL needs x86-64 and micromamba";
  const Summary summary =
      explore_shop(mysql("9.6.0"), "mysql",
                   "--defaults-file my.cnf --set innodb_flush_method=fsync --crashes 12");
  EXPECT_EQ(summary.target, "MySQL 9.6.0");
  EXPECT_EQ(summary.lost_commits, 0U);
}

TEST_F(OwnServer, PostgresNamesTheSettingThatReusesACommittedIdAndReplayKeepsIt) {
  EXPECT_EQ(explore_shop("--target postgres", "postgres").lost_commits, 0U);
  const torture::Finding found = run("explore --target postgres --schema postgres-schema.sql "
                                     "postgres-script.sql --defaults-file postgresql.conf "
                                     "--set wal_writer_delay=10000")
                                     .findings.back();
  EXPECT_THAT(found.message, HasSubstr("synchronous_commit=off lets this crash lose a commit"));
  EXPECT_EQ(summary_of(sh("recount replay --json " + found.image)).findings.at(0).message,
            found.message);
}

TEST_F(OwnServer, SqliteReusesAnIdOnlyWithoutAutoincrementEvenIfCallsFail) {
  const Summary summary =
      explore_shop("--target sqlite --set journal_mode=wal", "sqlite", "--errors");
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_EQ(summary.findings[0].message, "table `audit` generates id 1 again");
  EXPECT_TRUE(summary.points.contains("error/reported"));
  EXPECT_TRUE(summary.points.contains("kill/commit"));
}

TEST_F(OwnServer, TriggersRoutinesAndSequencesRunAsTheyAreWritten) {
  EXPECT_EQ(sql("--target mariadb --schema mysql-schema.sql",
                "CALL place_order(1, 5); CRASH; SELECT what FROM audit"),
            "order 1000\n");
  EXPECT_EQ(
      sql("--target postgres --schema postgres-schema.sql 2>/dev/null",
          "DO $$ BEGIN INSERT INTO \"order\" VALUES (DEFAULT, 1, 'open', 5); END $$; CRASH POWER;\n"
          "SELECT what, '{\"a\": 1}'::json #> '{a}' FROM books.audit"),
      "order 1000\t1\n");
  write("c.sql",
        "CREATE TABLE t (a INT UNIQUE); INSERT INTO t VALUES (1), (1);\n#> ERROR 23505\nRESTART; "
        "SELECT count(*) FROM t;\n#> 0\n");
  EXPECT_EQ(output_of("recount sql --target postgres --check c.sql"), "1 of 1 case passed\n");
}

TEST_F(OwnServer, ThePromiseFollowsTheServerAndNotTheSpelling) {
  EXPECT_THAT(
      run("torture --target mariadb --set loose-innodb-flush-log-at-trx-commit=2 --crashes 10")
          .promise,
      HasSubstr("because of innodb_flush_log_at_trx_commit=2"));
  EXPECT_THAT(run("torture --target postgres --set fsync=f --crash kill --crashes 1").promise,
              HasSubstr("because of fsync=off"));
}

TEST_F(OwnServer, AScriptThatChangesASettingChangesThePromiseFromThere) {
  write("s.sql",
        "CREATE TABLE t (id serial); SET synchronous_commit = off; INSERT INTO t DEFAULT VALUES; "
        "SELECT 1;");
  const Summary summary = run("explore --target postgres --set wal_writer_delay=10000 s.sql");
  EXPECT_GT(summary.lost_commits, 0U);
  EXPECT_THAT(summary.findings.at(0).message, HasSubstr("synchronous_commit=off"));
}

TEST_F(OwnServer, WhatHidesAChangeFromTheWitnessRaisesNoAlarm) {
  write("prepared.conf", "max_prepared_transactions = 2");
  for (const auto& [target, script] :
       {std::pair(
            "mariadb",
            "CREATE TABLE t (id SERIAL, at TIMESTAMP DEFAULT NOW(), age DOUBLE AS (NOW(6) - at) "
            "VIRTUAL) DATA DIRECTORY = '/nowhere';"
            "SET autocommit = 0, time_zone = '+02:00'; INSERT INTO t () VALUES (); LOCK TABLES t "
            "WRITE; UNLOCK TABLES;"
            "XA START 'x'; INSERT INTO t () VALUES (); XA END 'x'; XA PREPARE 'x'; XA COMMIT 'x'"),
        std::pair("mariadb",
                  "CREATE TABLE m (id SERIAL) ENGINE = MyISAM; CREATE TABLE t (id SERIAL);"
                  "BEGIN; INSERT INTO m VALUES (); INSERT INTO t VALUES (); CRASH"),
        std::pair("postgres --defaults-file prepared.conf",
                  "CREATE TABLE t (a INT) PARTITION BY LIST (a); CREATE TABLE p PARTITION OF t "
                  "DEFAULT; CREATE TABLE s AS SELECT 1 AS a;"
                  "BEGIN; INSERT INTO p SELECT a FROM s; PREPARE TRANSACTION 'x'; COMMIT PREPARED "
                  "'x'; INSERT INTO p SELECT a FROM s"),
        std::pair("sqlite --set synchronous=extra",
                  "CREATE TABLE t (a, b AS (json_extract(a, '$'))); CREATE TABLE log (a);"
                  "CREATE TEMP TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO log VALUES (1); END; "
                  "INSERT INTO t VALUES (1)")}) {
    write("s.sql", script);
    EXPECT_THAT(
        run(fmt::format("explore s.sql --crash kill --crashes 30 --target {}", target)).notes,
        ElementsAre())
        << target;
  }
}

TEST_F(OwnServer, SqlitesPragmasRunInAnOrderThatWorksAndAreReadBack) {
  EXPECT_EQ(
      sql("--target sqlite --set journal_mode=WAL --set page_size=8192 --set auto_vacuum=full",
          "CREATE TABLE t (a); CRASH; PRAGMA page_size; PRAGMA auto_vacuum; PRAGMA journal_mode"),
      "8192\n1\nwal\n");
  const Ran ran = sh("recount torture --target sqlite --set page_size=1000");
  EXPECT_EQ(ran.status, 2);
  EXPECT_THAT(ran.err, HasSubstr("SQLite does not take page_size=1000, and keeps 4096"));
}

TEST_F(OwnServer, TortureFillsTheUsersTablesAndNamesOneThatItCannot) {
  for (const auto& [target, dialect] :
       {std::pair("mariadb", "mysql"), std::pair("postgres", "postgres"),
        std::pair("sqlite --set synchronous=extra", "sqlite")}) {
    write("s.sql", read_file(path(fmt::format("{}-schema.sql", dialect))) +
                       fmt::format("CREATE TABLE {}never (a INT NOT NULL CHECK (a <> a));",
                                   dialect == std::string("postgres") ? "public." : ""));
    const Summary summary =
        run(fmt::format("torture --target {} --schema s.sql --crashes 30", target));
    std::vector<std::string> skipped = summary.notes;
    std::erase_if(skipped, [](const std::string& note) { return !note.starts_with("Table"); });
    EXPECT_THAT(skipped, ElementsAre(AllOf(HasSubstr("never"), HasSubstr("is skipped")))) << target;
    EXPECT_GT(summary.coverage.statements.at("insert"), 0U);
  }
}

TEST_F(OwnServer, TheEngineTakesADumpToo) {
  const std::string schema = " --schema \"$SRC/tests/cli/phpmyadmin.sql\" --crashes 3000";
  EXPECT_GT(run("torture" + schema).coverage.statements.at("insert"), 50U);
  EXPECT_EQ(violation_in(run("torture --bug commit-not-synced" + schema, 1)).script.has_value(),
            true);
}

TEST_F(OwnServer, ACollationBringsItsCharacterSet) {
  write("latin.cnf", "[mysqld]\ncollation-server = latin1_swedish_ci");
  EXPECT_EQ(sql("--target mariadb --defaults-file latin.cnf", "SELECT @@character_set_server"),
            "latin1\n");
}

TEST_F(OwnServer, MariaDbKeepsCommitsAtFlush3ThoughItsBinaryLogIsNotSynced) {
  write(
      "s.sql",
      "CREATE TABLE t (id SERIAL); INSERT INTO t VALUES (); INSERT INTO t VALUES (); CRASH POWER");
  const Summary summary =
      run("explore s.sql --target mariadb --set log_bin=b --set innodb_flush_log_at_trx_commit=3 "
          "--crash kill --crashes 2");
  EXPECT_THAT(summary.promise, Not(HasSubstr("sync_binlog")));
}

TEST_F(OwnServer, AViolationNamesADoublewriteSettingThatMendsNothing) {
  const auto target = torture::make_target({.target = "mariadb"});
  for (const std::string value : {"off", "detect_only"}) {
    EXPECT_THAT(target->promise_under({{"innodb_doublewrite", value}}).advice,
                HasSubstr("innodb_doublewrite=" + value + " a torn page cannot be mended"));
  }
  EXPECT_THAT(target->promise_under({{"innodb_doublewrite", "fast"}}).advice,
              HasSubstr("innodb_doublewrite=fast the data files are not synced"));
  EXPECT_EQ(target->promise_under({{"innodb_doublewrite", "on"}}).advice, "");
}

TEST_F(OwnServer, ABinaryLogInInnoDbNeedsNoSyncOfItsOwn) {
  const auto target = torture::make_target({.target = "mariadb"});
  torture::SettingValues values{{"log_bin", "1"}, {"sync_binlog", "0"}};
  EXPECT_EQ(target->promise_under(values).commit, torture::Strength::kill);
  values["binlog_storage_engine"] = "innodb";
  EXPECT_EQ(target->promise_under(values).commit, target->promise_under({}).commit);
  EXPECT_EQ(target->promise_under(values).advice, "");
}

TEST_F(OwnServer, MySql80WarnsOfTornPagesWithDirectWrites) {
  if (!has_mysql()) GTEST_SKIP() << "MySQL needs x86-64 and micromamba";
  const torture::Settings settings{.target = "mysql",
                                   .server = build_path("mysql/8.0.33/bin/mysqld")};
  torture::Settings direct = settings;
  direct.server_settings["innodb_flush_method"] = "O_DIRECT";
  EXPECT_THAT(torture::make_target(direct)->traits().window,
              HasSubstr("doublewrite file is not synced"));
  EXPECT_THAT(torture::make_target(settings)->traits().window, Not(HasSubstr("doublewrite")));
}

TEST_F(OwnServer, PostgresGetsTheRowsOfACopyAndNotItsEnd) {
  EXPECT_EQ(sql("--target postgres",
                "CREATE TABLE t (a TEXT);\nCOPY t FROM stdin CSV;\nx\n\\.\nCOPY t FROM "
                "stdin;\n\\.\nSELECT a FROM t"),
            "x\n");
}

TEST_F(OwnServer, ADumpThatSetsDurabilityIsToldToUseSet) {
  write("s.sql", "CREATE TABLE t (a);\nPRAGMA synchronous = NORMAL;");
  EXPECT_THAT(run("torture --target sqlite --schema s.sql --crash kill --crashes 1").notes,
              ElementsAre(HasSubstr("s.sql line 2 sets synchronous, which may not outlast")));
}

TEST_F(OwnServer, WhatTheServerPassesOverInAFileIsNamed) {
  write("odd.cnf", "[mysqld]\nno_such_thing = 1\ninnodb_file_per_table = perhaps");
  EXPECT_THAT(
      run("torture --target mariadb --defaults-file odd.cnf --crash kill --crashes 1").notes,
      ElementsAre(HasSubstr("invalid value 'perhaps'"), "The server does not know no_such_thing.",
                  "The storage engine is InnoDB."));
}

TEST_F(OwnServer, BadFilesAreNamedWithTheirLines) {
  write("bad.sql", "CREATE TABLE t (a);\nCREATE TABLE t (b);");
  write("typed.sql", "CREATE EXTENSION absent;\nCREATE TABLE t (a its_type);");
  write("value.cnf", "[mysqld]\ninnodb_flush_log_at_trx_commit = always");
  write("cut.sql", "CREATE TABLE t (a INT);\nCOPY t FROM stdin;\n1\n");
  write("pasted", "# from a\u00a0page\nfsync\u00a0= on");
  write("pasted.sql", "CREATE\u00a0TABLE t (a)");
  write("bad.cnf", "sync_binlog = 1");
  write("at.sql", "SELECT 1;\nCRASH AT 'redo/flush/after';");
  for (const auto& [command, message] :
       {std::pair("torture --target sqlite --schema bad.sql",
                  "bad.sql line 2: error 1: table t already exists"),
        std::pair("torture --target postgres --schema typed.sql", "before that, line 1: "),
        std::pair("torture --target mariadb --defaults-file bad.cnf",
                  "bad.cnf line 1: a group such as [mysqld]"),
        std::pair("torture --target mariadb --defaults-file value.cnf",
                  "while setting value 'always'"),
        std::pair("torture --target postgres --schema cut.sql", "inside the rows of line 2's COPY"),
        std::pair("torture --target postgres --defaults-file pasted", "line 2: it has a no-break"),
        std::pair("torture --target mariadb --defaults-file pasted", "line 2: it has a no-break"),
        std::pair("torture --target sqlite --schema pasted.sql", "it has a no-break space"),
        std::pair("torture --target postgres --defaults-file nowhere", "there is no file nowhere"),
        std::pair("torture --target sqlite --defaults-file bad.cnf",
                  "does not go with --target sqlite"),
        std::pair("torture --schema bad.sql --threads 2", "--threads does not go with --schema"),
        std::pair("explore --target sqlite at.sql",
                  "line 2: only the built-in engine has fault points")}) {
    const Ran ran = sh(fmt::format("recount {}", command));
    EXPECT_EQ(ran.status, 2) << command;
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
}

TEST_F(OwnServer, TheWholeWorkloadRaisesNoAlarmWithThreadsOrFailingCalls) {
  const Summary sqlite =
      run("torture --target sqlite --set journal_mode=wal --workload all --errors --crashes 1500");
  EXPECT_GT(sqlite.coverage.statements.at("alter"), 0U);
  EXPECT_TRUE(sqlite.points.contains("kill/ddl"));
  EXPECT_TRUE(sqlite.points.contains("kill/recovery"));
  run("torture --target postgres --workload all --threads 3 --crash kill --crashes 10 --known "
      "\"$SRC/known/postgres.txt\"");
  run("torture --target postgres --errors --crash kill --crashes 12");
}

// A fault of the server's: docs/findings.md has it.
TEST_F(OwnServer, MariaDbsLostAlterIsFoundAndShrunkToAScriptThatShowsIt) {
  write("s.sql",
        "CREATE TABLE other (a INT); CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT "
        "INTO other VALUES (1);"
        "ALTER TABLE t AUTO_INCREMENT = 100; CRASH; ALTER TABLE t AUTO_INCREMENT = 200; CRASH;");
  const std::string mariadb = "--target mariadb --set innodb_flush_log_at_timeout=2700";
  const torture::Finding found = violation_in(run("explore --crash kill s.sql " + mariadb, 1));
  EXPECT_EQ(found.rule, torture::Rule::no_reuse);
  EXPECT_THAT(found.script.value(),
              AllOf(HasSubstr("-- recount sql --target mariadb"), Not(HasSubstr("other"))));
  EXPECT_THAT(sql(mariadb, *found.script), HasSubstr("CREATE TABLE `t`"));
}

TEST_F(OwnServer, ShrinkAsksForTheDumpAndRunsNoStatementThatAWorkloadWouldNot) {
  const std::string found =
      violation_in(
          run("torture --target sqlite --schema sqlite-schema.sql --crashes 3000 --no-shrink", 1))
          .image;
  EXPECT_THAT(sh("recount shrink " + found).err, HasSubstr("made with --schema sqlite-schema.sql"));
  EXPECT_THAT(sh("recount shrink --schema sqlite-schema.sql " + found).out,
              HasSubstr("CRASH POWER"));
  auto image = torture::SqlImage::load(path(found));
  image.scenario.back().steps.push_back({"1", "VACUUM INTO '" + path("copy") + "'"});
  write("forged", pack(image).bytes());
  EXPECT_THAT(sh("recount shrink --schema sqlite-schema.sql forged").err,
              HasSubstr("no workload makes"));
  EXPECT_FALSE(exists(path("copy")));
}

TEST_F(OwnServer, TheUsersVariablesReachTheirProgramAndNoPrivateServer) {
  const std::string variables =
      "export PGCHANNELBINDING=require PGTZ=Nowhere PGDATESTYLE=German PGDATA=/nowhere "
      "MYSQL_PWD=x MARIADB_HOME=/nowhere LIBMYSQL_PLUGINS=absent; ";
  EXPECT_EQ(output_of(variables + "recount sql -N --target postgres -e 'SHOW datestyle'"),
            "ISO, MDY\n");
  write("server",
        "#!/bin/sh\nenv >>" + shell_quote(path("seen")) + "\nexec /usr/sbin/mariadbd \"$@\"");
  output_of(variables +
            "chmod +x server; recount sql --target mariadb --server ./server -e 'DO 1'");
  EXPECT_THAT(read_file(path("seen")),
              AllOf(HasSubstr("PATH="), Not(HasSubstr("MYSQL_P")), Not(HasSubstr("MARIADB_HOME"))));
  output_of(variables +
            "mkdir d; recount exec --data d --check 'test $MYSQL_PWD' -- sh -c 'echo $PGTZ >d/f'");
  EXPECT_EQ(read_file(path("d/f")), "Nowhere\n");
}

TEST_F(OwnServer, AServerGetsTheBytesOfAScriptThatDeclaresItsEncoding) {
  write("c.sql", "SET NAMES latin1;\r\nSELECT HEX('\xe9'), HEX('a\rb');\r\n#> E9\t610D62\r\n");
  EXPECT_EQ(output_of("recount sql --target mariadb --check c.sql"), "1 of 1 case passed\n");
  write("d.sql",
        "\\encoding WIN1251\r\nCREATE TABLE t (a TEXT);\r\nCOPY t FROM stdin;\r\n\xe9\r\n\\.\r\n");
  EXPECT_EQ(sql("--target postgres --schema d.sql", "SELECT ascii(a), length(a) FROM t"),
            "1081\t1\n");
}

TEST_F(OwnServer, SeveralDefaultsFilesAreReadInOrder) {
  write("a.cnf",
        "[mysqld]\ninnodb_flush_log_at_trx_commit=2\nmax_connections=40\ntransaction-isolation="
        "SERIALIZABLE");
  write("b.cnf", "[mysqld]\nmax-connections=50");
  EXPECT_EQ(sql("--target mariadb --defaults-file a.cnf --defaults-file b.cnf",
                "SELECT @@innodb_flush_log_at_trx_commit, @@max_connections, @@tx_isolation"),
            "2\t50\tSERIALIZABLE\n");
}

TEST_F(OwnServer, SeveralDumpsAreLoadedInOrderAndShareOnlyTheirDatabase) {
  write("a.sql", "CREATE DATABASE shop; USE shop; CREATE TABLE t (a INT);");
  write("p.sql", "SET search_path = ''; CREATE TABLE public.t (a INT);");
  write("b.sql", "INSERT INTO t VALUES (7);");
  write("r.toml", "schema = ['a.sql', 'b.sql']");
  for (const char* options : {"--config r.toml", "--target mariadb --schema a.sql --schema b.sql",
                              "--target postgres --schema p.sql --schema b.sql"}) {
    EXPECT_EQ(
        sql(options,
            std::string("SELECT a FROM ") +
                (std::string(options).find("postgres") == std::string::npos ? "shop.t" : "t")),
        "7\n")
        << options;
  }
  const Ran replaced =
      sh("recount sql -N --config r.toml --schema a.sql -e 'SELECT COUNT(*) FROM t'");
  EXPECT_EQ(replaced.out, "0\n");
  EXPECT_THAT(replaced.err, HasSubstr("replaces the --schema of --config"));
  EXPECT_THAT(sh("recount torture --schema b.sql --schema a.sql").err, HasSubstr("b.sql line 1"));
}

TEST_F(OwnServer, AnImageNamesEachOfItsDumps) {
  write("b.sql", "CREATE TABLE more (a);");
  const std::string dumps = "--schema sqlite-schema.sql --schema b.sql";
  const Summary summary = run("torture --target sqlite --crashes 3000 --no-shrink " + dumps, 1);
  EXPECT_THAT(join(summary.options, " "), HasSubstr(dumps));
  EXPECT_THAT(sh("recount shrink " + violation_in(summary).image).err, HasSubstr(dumps));
}

TEST_F(OwnServer, ADumpThatFirstDropsWhatItMakesLoads) {
  const torture::Settings settings{.target = "postgres"};
  const std::unique_ptr<torture::Target> target = make_target(settings);
  const Scratch scratch;
  target->set_up(scratch.path("data"), {});
  const std::unique_ptr<torture::Instance> server = target->start({scratch.path("data")});
  const std::string login = " -U recount -d postgres -h " + shell_quote(scratch.path("data.run"));
  write("more.sql",
        "CREATE TYPE books.mood AS ENUM ('a'); CREATE TABLE books.m (id serial PRIMARY KEY, m "
        "books.mood);"
        "CREATE VIEW books.v AS SELECT id, m FROM books.m GROUP BY id; CREATE INDEX ON books.m (m);"
        "CREATE POLICY p ON books.m USING (true); INSERT INTO books.m (m) VALUES ('a');"
        "SELECT lo_create(0)");
  output_of("psql -X -v ON_ERROR_STOP=1 -c 'CREATE ROLE app' -f postgres-schema.sql -f more.sql" +
            login);
  for (const char* options : {"--clean", "--clean --if-exists", "--clean --create -Z 5",
                              "--clean --quote-all-identifiers"}) {
    output_of(fmt::format("pg_dump {} {} >dump", login, options));
    EXPECT_EQ(sql("--target postgres --schema dump", "SELECT * FROM books.v"), "1\ta\n") << options;
  }
  for (const char* wrong :
       {"DROP TABLE typo; CREATE TABLE t (a INT)", "CREATE TABLE t (a INT); ALTER TABLE t DROP b",
        "BEGIN; DROP TABLE t; CREATE TABLE t (a INT)",
        "ALTER TABLE t ADD a INT; CREATE TABLE t (a INT)"}) {
    write("dump", wrong);
    const Ran ran = sh("recount sql --target postgres --schema dump -e 'SELECT 1'");
    EXPECT_EQ(ran.status, 2) << wrong;
    EXPECT_THAT(ran.err, HasSubstr("does not exist"));
  }
}

TEST_F(OwnServer, AccountsRoutinesAndEventsWorkAndADefinerNeedNotExist) {
  write("d.sql",
        "DROP FUNCTION IF EXISTS unit; CREATE DEFINER=`gone`@`%` FUNCTION unit() RETURNS INT "
        "DETERMINISTIC RETURN 1; CREATE TABLE t AS SELECT unit() AS a; CREATE USER app@localhost;"
        "CREATE DEFINER=app@localhost VIEW v AS SELECT a FROM t;");
  std::vector<std::string> targets{"--target mariadb"};
  if (has_mysql()) targets.push_back(mysql("8.0.33") + " --set autocommit=0");
  for (const std::string& target : targets) {
    EXPECT_EQ(
        sql(target + " --schema d.sql",
            "CREATE USER u; GRANT SELECT ON t TO u; ALTER USER root@localhost IDENTIFIED BY 'x';"
            "FLUSH PRIVILEGES; CREATE EVENT e ON SCHEDULE EVERY 1 SECOND DO DELETE FROM t; RESTART;"
            "SELECT unit(), a FROM v; SELECT table_name FROM mysql.tables_priv WHERE user = 'u';"
            "SELECT event_name FROM information_schema.events; SELECT @@event_scheduler"),
        "1\t1\nt\ne\nOFF\n")
        << target;
  }
}

// A fault of the server's: docs/findings.md has it.
TEST_F(OwnServer, PostgresRepeatsAnIdThatWasFetchedAndThenStored) {
  const std::string rest =
      " SEQUENCE s; CREATE TABLE a (id bigint PRIMARY KEY); SELECT nextval('s'); INSERT INTO a "
      "VALUES (1);"
      "ALTER SEQUENCE s SET LOGGED; SELECT nextval('s'); INSERT INTO a VALUES (2); CRASH";
  const std::string command =
      "explore --target postgres --crash kill --crashes 30 --no-shrink s.sql";
  write("s.sql", "CREATE UNLOGGED" + rest);
  EXPECT_EQ(violation_in(run(command, 1)).message, "sequence `s` generates id 2 again");
  write("s.sql", "CREATE" + rest);
  EXPECT_EQ(run(command).verdicts.violation, 0U);
}

TEST_F(OwnServer, ADumpOfAllDatabasesDoesNotLockRecountOut) {
  const std::string dump =
      "USE `mysql`; CREATE TABLE copy LIKE global_priv; DROP TABLE IF EXISTS `global_priv`;"
      "RENAME TABLE copy TO global_priv; USE test; CREATE TABLE t AS SELECT 1;";
  write("d.sql", dump);
  EXPECT_EQ(sql("--target mariadb --schema d.sql", "CREATE USER u; SELECT * FROM t"), "1\n");
  EXPECT_EQ(sql("--target mariadb", dump + "RESTART; SELECT * FROM t"), "1\n");
}

TEST_F(OwnServer, AUniqueKeyOnAnInvisibleColumnIsNoInconsistency) {
  write(
      "s.sql",
      "CREATE TABLE t (id SERIAL, n INT UNIQUE, g INT AS (n DIV 10) VIRTUAL INVISIBLE, UNIQUE (g));"
      "INSERT INTO t (n) VALUES (1), (19), (20);");
  EXPECT_EQ(run("explore --target mariadb --crash kill --crashes 12 s.sql").verdicts.violation, 0U);
}

TEST_F(OwnServer, KeepsNoLogOutsideItsOwnDirectory) {
  const Ran ran =
      sh("mkdir logs; recount sql --target mariadb --set log-bin=$PWD/logs/bin -e 'RESET MASTER'");
  EXPECT_EQ(ran.status, 2) << ran;
  EXPECT_THAT(ran.err, HasSubstr("give a name with no path"));
  EXPECT_TRUE(list_directory(path("logs")).empty());
  for (const char* setting : {"'log_bin=~/bin'", "innodb_data_file_path=../ibd:12M"})
    EXPECT_THAT(
        sh(fmt::format("HOME=$PWD recount sql --target mariadb --set {} -e 'DO 1'", setting)).err,
        HasSubstr("no path"));
}

}  // namespace
}  // namespace recount::testing
