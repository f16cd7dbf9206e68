// What is read for a real server before it starts: scripts, configuration files and statements.

#include <gmock/gmock.h>

#include "base/os/scratch.h"
#include "base/text.h"
#include "tests/support/errors.h"
#include "torture/sql/targets/catalog.h"
#include "torture/sql/targets/defaults_file.h"
#include "torture/sql/workload/known_statements.h"
#include "torture/sql/workload/server_script.h"
#include "torture/sql/workload/server_sql.h"

namespace recount::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using torture::Grammar;
using torture::SettingValues;

std::vector<std::string> statements_of(std::string_view script, Grammar grammar) {
  const char* target = grammar == Grammar::sqlite     ? "sqlite"
                       : grammar == Grammar::postgres ? "postgres"
                                                      : "engine";
  std::vector<std::string> texts;
  for (const sql::ScriptStatement& statement :
       torture::split_script(script, torture::kind_of_target(target).syntax()))
    texts.push_back(statement.text);
  return texts;
}

TEST(ServerScript, PostgresIsCutAsPsqlCutsIt) {
  EXPECT_THAT(
      statements_of(
          "\\restrict key\nSELECT 'a\\'; /* ; /* ; */ ; */ SELECT E'\\';', $x$;$$;$x$, \";\" -- "
          ";\n;"
          "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END;\n"
          "COPY t FROM stdin;\n1;\t'\n\\.\nBEGIN; END",
          Grammar::postgres),
      ElementsAre(
          "SELECT 'a\\'", "SELECT E'\\';', $x$;$$;$x$, \";\"",
          "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END",
          "COPY t FROM stdin;\n1;\t'\n\\.", "BEGIN", "END"));
  EXPECT_THAT(error_of([] { statements_of("SELECT 1;\n\\i other.sql", Grammar::postgres); }),
              HasSubstr("line 2: \\i is a command of the psql client"));
}

TEST(ServerScript, WhatWouldBeMisreadIsRefusedWithItsLine) {
  using std::string_view_literals::operator""sv;
  EXPECT_THAT(error_of([] {
                statements_of("SELECT 1;\nINSERT INTO t VALUES (1)\0, (2);"sv, Grammar::sqlite);
              }),
              HasSubstr("line 2: the statement has a NUL byte"));
  EXPECT_THAT(
      error_of([] { statements_of("COPY t FROM stdin;  \n1  \n\\.  \n", Grammar::postgres); }),
      HasSubstr("line 1: the lines of this COPY end in spaces"));
}

TEST(ServerScript, SqliteKeepsATriggersBodyTogether) {
  EXPECT_THAT(
      statements_of(".headers on\nCREATE TRIGGER [a;] AFTER INSERT ON t BEGIN SELECT new.end; "
                    "SELECT 2; END; COMMIT;",
                    Grammar::sqlite),
      ElementsAre("CREATE TRIGGER [a;] AFTER INSERT ON t BEGIN SELECT new.end; SELECT 2; END",
                  "COMMIT"));
}

TEST(ServerScript, SqliteTakesKeywordsForNamesAndIsNotMisledByThem) {
  for (const std::string statement :
       {"CREATE TRIGGER g AFTER INSERT ON t BEGIN UPDATE t SET end = 1; END",
        "CREATE TEMP TRIGGER g AFTER UPDATE OF begin ON t BEGIN SELECT begin FROM t; END",
        "EXPLAIN CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; END",
        "CREATE VIEW function AS SELECT begin FROM t", "SELECT (1"}) {
    EXPECT_THAT(statements_of(statement + "; SELECT 2;", Grammar::sqlite),
                ElementsAre(statement, "SELECT 2"));
  }
}

TEST(ServerScript, OneThatDeclaresItsEncodingKeepsItsBytes) {
  const std::string rest = ";\r\nSELECT '\xe9', 'a\rb', 'c\r\nd';";
  for (const auto& [grammar, declaration] :
       {std::pair(Grammar::mysql, "set names latin1"),
        std::pair(Grammar::mysql, "/*!40101 SET NAMES cp1251 */"),
        std::pair(Grammar::mysql, "SET CHARACTER SET latin2"),
        std::pair(Grammar::mysql, "SET @a = 1, @@session.character_set_client = binary"),
        std::pair(Grammar::postgres, "\\restrict key\nSET client_encoding TO 'LATIN1'"),
        std::pair(Grammar::postgres, "\\encoding LATIN1\n")}) {
    EXPECT_EQ(decode_for_server("\xef\xbb\xbf" + (declaration + rest), "f", grammar),
              declaration + rest);
  }
  for (const std::string other : {"-- SET NAMES latin1\nDO 1", "SELECT 'SET NAMES latin1'",
                                  "UPDATE t SET names = 1, charset = 2"}) {
    EXPECT_EQ(decode_for_server(other + rest, "f", Grammar::mysql),
              other + ";\nSELECT '\u00e9', 'a\rb', 'c\nd';");
  }
  EXPECT_EQ(decode_for_server("-- old\rSET NAMES latin1;\rDO '\xe9';", "f", Grammar::mysql),
            "-- old\nSET NAMES latin1;\nDO '\xe9';");
}

TEST(DefaultsFile, MyCnfKeepsSettingsAndLeavesOutWhatReachesOutside) {
  const Scratch scratch;
  make_directories(scratch.path("conf.d"));
  write_file(scratch.path("conf.d/a.cnf"), "[mysqld]\nsync-binlog = 0\nskip-log-bin\n");
  write_file(scratch.path("my.cnf"),
             "\xef\xbb\xbf[client]\r\nflush\r\n[MySQLd] # "
             "mine\r\nsync_binlog=1\r\nlog-bin=/var/x\r\n; sql_mode=x\r\n"
             "sql_mode = \"A,B\" # "
             "why\r\ninit-file=x\r\nloose-wsrep_on\r\nodd=../x\r\ninnodb_file_per_table\r\n"
             "innodb_buffer_pool_size=1G\r\nkey_buffer_size=8M\r\n!includedir conf.d\r\n!include "
             "gone.cnf\r\n");
  const torture::DefaultsFile file = torture::read_my_cnf(scratch.path("my.cnf"), {"mysqld"});
  EXPECT_EQ(file.settings, (SettingValues{{"loose_innodb_file_per_table", "true"},
                                          {"loose_key_buffer_size", "8M"},
                                          {"loose_skip_log_bin", "true"},
                                          {"loose_sql_mode", "A,B"},
                                          {"loose_sync_binlog", "0"}}));
  EXPECT_THAT(file.notes(),
              ElementsAre(HasSubstr("gone.cnf"), HasSubstr(": innodb_buffer_pool_size."),
                          HasSubstr(": init_file, odd, wsrep_on.")));
}

TEST(DefaultsFile, PostgresqlConfTakesQuotesAndIncludes) {
  const Scratch scratch;
  const std::string path = scratch.path("postgresql.conf");
  write_file(scratch.path("more.conf"), "FSYNC on\n");
  write_file(
      path,
      "fsync = off # no\napplication_name='it''s # mine'\narchive_command = 'cp %p /x'\nport=5433\n"
      "shared_buffers = 16384\nwal_buffers = 4MB\ninclude 'more.conf'\n");
  EXPECT_EQ(torture::read_postgresql_conf(path).settings,
            (SettingValues{
                {"application_name", "it's # mine"}, {"fsync", "on"}, {"wal_buffers", "4MB"}}));
  for (const auto& [text, message] : {std::pair("\nfsync = 'off", "line 2"),
                                      std::pair("include 'postgresql.conf'", "includes itself")}) {
    write_file(path, text);
    EXPECT_THAT(error_of([&] { torture::read_postgresql_conf(path); }), HasSubstr(message));
  }
}

TEST(DefaultsFile, WhatAlterSystemHasSetWins) {
  const Scratch scratch;
  write_file(scratch.path("postgresql.conf"), "fsync = on");
  write_file(scratch.path("postgresql.auto.conf"), "fsync = 'off'");
  EXPECT_EQ(torture::read_postgresql_conf(scratch.path("postgresql.conf")).settings,
            (SettingValues{{"fsync", "off"}}));
}

// The file may be a copy from another machine, where that path holds other settings.
TEST(DefaultsFile, AnIncludeFromElsewhereOnThisMachineIsNamed) {
  const Scratch copy;
  const Scratch local;
  make_directories(copy.path("conf.d"));
  write_file(copy.path("my.cnf"),
             "!includedir " + local.root() + "\n!includedir " + copy.path("conf.d"));
  EXPECT_THAT(
      torture::read_my_cnf(copy.path("my.cnf"), {"mysqld"}).notes(),
      ElementsAre(::testing::EndsWith("includes this machine's own " + local.root() + ".")));
}

TEST(DefaultsFile, ASettingThatOnlyLooksLikeAPathOrALargeSizeIsKept) {
  const Scratch scratch;
  write_file(scratch.path("my.cnf"), "[mysqld]\naria_sync_log_dir = NEVER\nbinlog_do_db = a");
  EXPECT_EQ(torture::read_my_cnf(scratch.path("my.cnf"), {"mysqld"}).settings,
            (SettingValues{{"loose_aria_sync_log_dir", "NEVER"}}));
  write_file(scratch.path("a.conf"), "wal_buffers = -1");
  EXPECT_EQ(torture::read_postgresql_conf(scratch.path("a.conf")).settings,
            (SettingValues{{"wal_buffers", "-1"}}));
}

// Their images have to shrink in every later one.
TEST(KnownStatements, TheWordsOfEarlierReleasesAreKnown) {
  for (const std::string& word : split(
           "add algorithm alter always analyze and aria as attach auto_increment "
           "auto_increment_increment auto_increment_offset autoincrement begin bigint blob "
           "boolean by bytea cache change char checkpoint coalesce column comment commit compact "
           "concat concurrently conflict copy create date datetime decimal default delete desc "
           "detach do double drop duplicate dynamic engine enum exchange false first flush for "
           "force freeze from full generate_series generated hash hex id identity if ignore in "
           "increment incremental_vacuum index innodb inplace insert instant int integer into "
           "items jsonb key lane less like limit linestring logged logs longtext maxvalue md5 "
           "mediumint minvalue modify myisam name nextval nocache nocopy not nothing null numeric "
           "of on optimize or order orders parent partition partitioning partitions point polygon "
           "pragma primary range real rebuild reindex remove rename reorganize repeat replace "
           "restart rollback row_format savepoint select seq sequence set setval smallint "
           "sqlite_sequence start string_agg table tables text than timestamp tinyint to true "
           "truncate type unique unlogged unsigned update vacuum values varbinary varchar "
           "wal_checkpoint where with zeroblob",
           ' '))
    EXPECT_TRUE(is_of_a_workload(word == "pragma" ? "PRAGMA wal_checkpoint" : "SELECT " + word,
                                 Grammar::mysql))
        << word;
}

TEST(KnownStatements, AllThatAWorkloadDrawsAreKnown) {
  for (const Grammar grammar : {Grammar::mysql, Grammar::postgres, Grammar::sqlite}) {
    const torture::Vocabulary vocabulary{.grammar = grammar,
                                         .creates_sequences = true,
                                         .other_engines = {"MyISAM", "Aria"},
                                         .alter_algorithms = {"INSTANT", "INPLACE", "NOCOPY"}};
    for (uint64_t seed = 0; seed < 150; ++seed) {
      Random random(seed);
      torture::ServerSql workload(random, vocabulary, grammar == Grammar::sqlite ? 1 : 1 + seed % 2,
                                  torture::Scale::draw(random, seed));
      const torture::Plan plan = workload.next({{}}).value();
      for (const torture::Step& step : plan.steps)
        ASSERT_TRUE(is_of_a_workload(step.text, grammar)) << step.text;
    }
  }
}

TEST(KnownStatements, NoneThatReachesOutsideIs) {
  for (const char* sql :
       {"SELECT 1 INTO OUTFILE 'x'", "SELECT LOAD_FILE('x')", "SELECT `load_file`('x')",
        "SELECT 1 /*M! INTO OUTFILE 'x' */", "SET GLOBAL general_log = 1",
        "INSERT INTO `mysql`.`func` VALUES (1)", "SELECT 1; SELECT 2"})
    EXPECT_FALSE(is_of_a_workload(sql, Grammar::mysql)) << sql;
  for (const char* sql :
       {"COPY t1 TO 'x'", "DO 'x'", "SELECT \"lo_export\"(1, 'x')", "UPDATE \"pg_proc\" SET v = 1"})
    EXPECT_FALSE(is_of_a_workload(sql, Grammar::postgres)) << sql;
  for (const char* sql :
       {"ATTACH 'x' AS t1", "VACUUM INTO 'x'", "PRAGMA \"temp_store_directory\" = 'x'"})
    EXPECT_FALSE(is_of_a_workload(sql, Grammar::sqlite)) << sql;
}

}  // namespace
}  // namespace recount::testing
