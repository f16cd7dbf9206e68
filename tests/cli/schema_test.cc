// Schema changes under crashes, dumps, and what the engine leaves to real servers.

#include <fmt/format.h>

#include "tests/support/summary.h"

namespace recount::testing {
namespace {

using Schemas = DictionaryTest;
ON_BOTH_DICTIONARIES(Schemas);

TEST_P(Schemas, NoCrashBreaksAnyKindOfChange) {
  for (const char* policy : {"mysql-8.0", "mariadb", "mysql-5.7", "alisql", "myisam", "strict"}) {
    const torture::Summary summary = summary_of(sh(fmt::format(
        "recount explore --json --seed 1 --crashes 250 --policy {} \"$SRC/examples/alter.sql\"{}",
        policy, dictionary())));
    EXPECT_GT(summary.verdicts.ok, 150U) << policy;
  }
}

TEST_P(Schemas, APhpMyAdminExportLoadsAsOnMariaDb) {
  output_of("cp \"$SRC/tests/cli/phpmyadmin.sql\" s.sql");
  write("more.sql",
        "INSERT INTO reader (login, seen) VALUES ('new', '2026-01-01'); INSERT INTO loan () VALUES "
        "(); COMMIT;"
        "RESTART; USE library; INSERT INTO shelf VALUES ();"
        "SELECT * FROM reader ORDER BY id; SELECT * FROM loan ORDER BY number; SELECT * FROM shelf;"
        "SELECT TABLE_NAME, AUTO_INCREMENT FROM information_schema.TABLES "
        "WHERE TABLE_SCHEMA = 'library' ORDER BY TABLE_NAME");
  const std::string load = "cat s.sql more.sql | recount sql ";
  const std::string real = output_of(load + "--target mariadb");
  EXPECT_THAT(real, HasSubstr("loan\t19\nreader\t13\nshelf\t2\n"));
  EXPECT_EQ(output_of(load + "--policy mariadb" + dictionary()), real);
}

using Scripts = ProgramTest;

TEST_F(Scripts, TheBodyOfARoutineNeverRunsByItself) {
  write("s.sql", R"(CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, s TEXT);
INSERT INTO t (s) VALUES ('kept');
delimiter $$
CREATE DEFINER = CURRENT_USER PROCEDURE wipe() BEGIN
  SELECT '$$'; DELETE FROM t; -- $$
END$$
INSERT INTO t (s) VALUES ('a;b'); INSERT INTO t (s) VALUES ('c')$$
DELIMITER ;;
/*!50003 CREATE*/ /*!50003 TRIGGER g BEFORE UPDATE ON t FOR EACH ROW BEGIN SET @a = 1; END */;;
DELIMITER ;
use test
SELECT s FROM t ORDER BY id;
)");
  const Ran engine = sh("recount sql -N --force --policy mariadb s.sql");
  EXPECT_EQ(engine.out, "kept\na;b\nc\n");
  EXPECT_THAT(engine.err, AllOf(HasSubstr("1235 (42000) at line 4"), HasSubstr("at line 9")));
  EXPECT_EQ(sh("recount sql -N --force --target mariadb s.sql").out, engine.out);
}

TEST_F(Scripts, WhatTheEngineLeavesOutIsRefusedByNameWithTheCommandThatRunsIt) {
  for (const auto& [statement, name] : std::vector<std::pair<std::string, std::string>>{
           {"CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET NEW.a = 1", "triggers"},
           {"DROP FUNCTION IF EXISTS f", "routines"},
           {"CALL p()", "routines"},
           {"CREATE OR REPLACE ALGORITHM=MERGE DEFINER=a@b SQL SECURITY DEFINER VIEW v AS SELECT 1",
            "views"},
           {"CREATE TABLE p (a INT) PARTITION BY HASH (a)", "partitions"},
           {"ALTER TABLE t TRUNCATE PARTITION p0", "partitions"},
           {"ALTER TABLE t DROP PARTITION p0", "partitions"},
           {"SELECT * FROM t PARTITION (p0)", "partitions"},
           {"CREATE SEQUENCE s", "sequences"},
           {"SELECT NEXT VALUE FOR s", "sequences"},
           {"SELECT NEXTVAL(s)", "sequences"},
           {"ALTER TABLE t ADD b INT AS (a + 1)", "generated columns"},
           {"CREATE TABLE g (a INT, b INT GENERATED ALWAYS AS (a) STORED)", "generated columns"},
           {"CREATE TABLE f (id DOUBLE AUTO_INCREMENT PRIMARY KEY)", "floating-point ids"},
           {"CREATE DATABASE d; CREATE TABLE d.u (a INT)", "second database"}}) {
    write("s.sql", "CREATE TABLE t (a INT); " + statement);
    EXPECT_THAT(
        sh("recount sql --policy mariadb s.sql").err,
        AllOf(HasSubstr("ERROR 1235"), HasSubstr(name), HasSubstr("recount sql --target mariadb")))
        << statement;
  }
}

TEST_F(Scripts, WhatWouldChangeACountersAnswerElsewhereGetsANote) {
  for (const auto& [statement, advice] : std::vector<std::pair<std::string, std::string>>{
           {"CREATE TABLE t (a INT) ENGINE=MyISAM", "--policy myisam"},
           {"CREATE TABLE t (a INT); ALTER TABLE t ENGINE=MEMORY", "--target mysql"},
           {"SET GLOBAL information_schema_stats_expiry = 60", "--target mysql"}}) {
    write("s.sql", statement);
    for (const char* command : {"sql", "sql --check", "explore --crashes 5"}) {
      EXPECT_THAT(sh(fmt::format("recount {} s.sql", command)).err,
                  AllOf(HasSubstr("Note at line 1"), HasSubstr(advice)));
    }
  }
  EXPECT_EQ(sh("recount sql -e 'CREATE TABLE t (a INT) ENGINE=InnoDB'").err, "");
}

TEST_F(Scripts, LoadDataComputesColumnsFromItsFields) {
  write("rows", "5\tx\n\ty\n");
  EXPECT_EQ(
      output_of(
          "recount sql -N -e \"CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, s TEXT NOT NULL);"
          "LOAD DATA INFILE 'rows' INTO TABLE t (@id, @s) SET id = NULLIF(@id, ''), s = CONCAT(@s, "
          "id);"
          "SELECT * FROM t\""),
      "5\tx5\n6\ty0\n");
}

}  // namespace
}  // namespace recount::testing
