// Scripts, data files and paths as people have them.

#include "base/text.h"
#include "tests/support/program.h"
#include "torture/sql/targets/target.h"

namespace recount::testing {
namespace {

using Input = ProgramTest;

TEST_F(Input, EveryFormOfAScriptAndItsDataFileGivesTheSameRows) {
  write("s.sql",
        "-- one\ncreate TABLE Cafés (Numéro INT auto_increment PRIMARY KEY, nom TEXT); # two\n"
        "/* three;\n */ Load Data Infile 'rows.csv' INTO TABLE Cafés FIELDS TERMINATED BY ';' "
        "OPTIONALLY ENCLOSED BY '\"'\n"
        "LINES TERMINATED BY '\\r\\n' IGNORE 1 LINES (NOM, NUMÉRO);\nselect * from Cafés;\n");
  write("rows.csv", "nom;numéro\n\"Crème; 2 €\";7\nnaïve;\n");
  for (const char* form : {"cat", "sed '1s/^/\\xef\\xbb\\xbf/'", "iconv -f UTF-8 -t UTF-16",
                           "iconv -f UTF-8 -t UTF-16BE", "iconv -f UTF-8 -t WINDOWS-1252",
                           "sed 's/$/\\r/'", "tr '\\n' '\\r'", "head -c -1",
                           "sed 's/$/\\r/' | iconv -f UTF-8 -t UTF-16", "sed '$s/Cafés;/Cafés/'"}) {
    EXPECT_EQ(output_of(fmt::format("mkdir -p v; cd v; for f in s.sql rows.csv; do cat ../$f | {} "
                                    ">$f; done; recount sql s.sql",
                                    form)),
              "Numéro\tnom\n7\tCrème; 2 €\n8\tnaïve\n")
        << form;
  }
}

TEST_F(Input, WhatCannotBeSeenIsNamed) {
  write("s.sql", "CREATE TABLE caf\u00e9 (a INT);\nSELECT * FROM cafe\u0301;\nSELECT\u00a01;");
  EXPECT_THAT(sh("recount sql --force s.sql").err,
              AllOf(HasSubstr("line 2: Table"), HasSubstr("in how those are encoded"),
                    HasSubstr("has a no-break space")));
}

TEST_F(Input, ATranscriptIsToldWhatToRemove) {
  write("s.sql",
        "\nmysql> SELECT 1\\G\n*************************** 1. row ***************************\n1: "
        "1\n");
  const Ran ran = sh("recount sql s.sql");
  EXPECT_EQ(ran.status, 2);
  EXPECT_THAT(ran.err, AllOf(HasSubstr("line 2"), HasSubstr("remove its prompts")));
}

TEST_F(Input, ARealDumpLoadsAsItIsWithItsRowsAndCounters) {
  const torture::Settings settings{.target = "mariadb"};
  const std::unique_ptr<torture::Target> target = make_target(settings);
  const Scratch scratch(Scratch::Medium::disk);
  target->set_up(scratch.path("data"), {});
  const std::unique_ptr<torture::Instance> server = target->start({scratch.path("data")});
  const std::string login = " --no-defaults --skip-ssl --default-character-set=utf8mb4 --socket=" +
                            shell_quote(scratch.path("data.run/socket"));
  output_of("mariadb" + login + " test <\"$SRC/tests/cli/shop.sql\"");

  const std::string questions =
      " -N -e 'SELECT id, email, name, tier, active, flags + 0, profile, joined FROM customers; "
      "SELECT * FROM orders; SELECT * FROM `order lines`;"
      " SELECT TABLE_NAME, AUTO_INCREMENT FROM information_schema.TABLES WHERE TABLE_SCHEMA = "
      "\"test\" ORDER BY 1'";
  const std::string answers = output_of("mariadb" + login + " test" + questions);
  EXPECT_THAT(answers, HasSubstr("orders\t1004"));
  for (const char* options : {"test", "--databases test --hex-blob",
                              "test --skip-extended-insert --complete-insert --no-autocommit",
                              "test --single-transaction --compact"}) {
    const Ran ran = sh(fmt::format(
        "rm -rf d; mariadb-dump{} {} >dump.sql && recount sql --data d dump.sql", login, options));
    EXPECT_EQ(ran.status, 0) << options << ran;
    EXPECT_THAT(ran.err, HasSubstr("The foreign key from 'orders' to 'customers' is not enforced"));
    EXPECT_EQ(output_of("recount sql --data d" + questions), answers) << options;
  }
}

TEST_F(Input, ADumpThatAnEditorHasRecodedIsNotMisread) {
  write("s.sql",
        "/*!40101 SET NAMES utf8mb4 */;\nCREATE TABLE t (a TEXT);\nINSERT INTO t VALUES "
        "('caf\xe9');");
  EXPECT_EQ(sh("recount sql s.sql").err,
            "ERROR 1366 (HY000) at line 3: A string that is not UTF-8 for column 'a'\n");
}

TEST_F(Input, PathsWithSpacesAndOtherScriptsWorkAndPrintedCommandsCanBePasted) {
  const std::string in_odd_place =
      "odd=\"$PWD/it's 数据 $\"'x'; mkdir -p \"$odd\"; export TMPDIR=$odd; ";
  for (const char* options : {"--bug insert-not-logged",
                              "--dictionary rocksdb --bug commit-not-synced", "--target sqlite"}) {
    const Ran found =
        sh(in_odd_place + "recount torture --seed 1 --crashes 9000 --out \"$odd/вывод\" " +
           options + " | sed -n '/^VIOLATION/,/replay:/s/^  replay: *//p'");
    EXPECT_THAT(sh(in_odd_place + found.out).out, HasSubstr("same as the saved one: violation"))
        << found;
  }
  EXPECT_EQ(sh(in_odd_place + "recount report \"$odd/вывод\" --html \"$odd/ページ.html\"").status,
            1);
  EXPECT_EQ(
      sh(in_odd_place +
         "mkdir \"$odd/d\"; echo a >\"$odd/d/ü f\";"
         "recount exec --data \"$odd/d\" --check 'grep -q . ü*' -- sed -i s/a/b/ \"$odd/d/ü f\"")
          .status,
      1);
}

TEST_F(Input, ACompressedScriptIsReadFromAFileOrAPipeAndOnlyIfItIsWhole) {
  output_of("(echo 'CREATE TABLE t (a INT);'; seq 300 | sed 's/.*/INSERT INTO t VALUES (&);/') >s");
  for (const char* tool : {"gzip", "zstd", "xz", "bzip2"}) {
    output_of(fmt::format("(head -100 s | {0}; tail -n +101 s | {0}) >z", tool));
    EXPECT_EQ(output_of("recount sql -N --target sqlite --schema z -e 'SELECT count(*) FROM t'"),
              "300\n")
        << tool;
    EXPECT_EQ(output_of(fmt::format("echo 'SELECT 7' | {} | recount sql -N", tool)), "7\n");
    const std::string whole = read_file(path("z"));
    std::string changed = whole;
    changed[changed.size() - 6] ^= 1;
    for (const std::string& bytes : {whole.substr(0, whole.size() - 20), changed}) {
      write("bad", bytes);
      const Ran ran = sh("recount sql bad");
      EXPECT_EQ(ran.status, 2) << tool;
      EXPECT_THAT(ran.err, HasSubstr("cannot decompress bad, which is cut short or damaged"));
    }
  }
  EXPECT_THAT(sh("tar cz s z | recount sql").err, HasSubstr("is an archive of files"));
}

}  // namespace
}  // namespace recount::testing
