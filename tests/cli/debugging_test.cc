// inspect and replay.

#include "faults/tree/tree.h"
#include "tests/cli/servers.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"
#include "tests/support/summary.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::testing {
namespace {

class Inspect : public DictionaryTest {
 protected:
  Inspect() {
    sh("fiu-run -f '' -c 'enable name=stop/clean/before' recount sql --data d" + dictionary() +
       " -e 'CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO t VALUES (7); "
       "CHECKPOINT;"
       " INSERT INTO t VALUES (8); INSERT INTO t VALUES (9); DELETE FROM t'");
  }

  std::string inspect() {
    const Tree before = read_tree(path("d"));
    std::string text = output_of("set -o pipefail; recount inspect d | tr -s ' '");
    EXPECT_EQ(read_tree(path("d")), before);
    return text;
  }
};
ON_BOTH_DICTIONARIES(Inspect);

TEST_P(Inspect, ShowsCountersRecordsTheMarkAndATornTail) {
  flip_byte(path("d/redo/000001.log"), 2600);
  EXPECT_THAT(
      inspect(),
      AllOf(
          HasSubstr("The checkpoint is at position 2."), HasSubstr("its durable mark is 3."),
          HasSubstr("torn tail of 512 bytes at offset 2560"),
          HasSubstr(" t 1 7 (version 1) 9 (version 1)"),
          HasSubstr("1024 1 1 checkpointed counter of `t` to 7"),
          HasSubstr(
              "1536 2 2 durable counter of `t` to 8 (version 1)\n commit that writes 1 row of `t`"),
          HasSubstr("2048 3 3 unproven"), HasSubstr("2560 torn no valid block")));
}

TEST_P(Inspect, GoesOnPastDamage) {
  flip_byte(path("d/redo/000001.log"), 1600 - 20);
  EXPECT_THAT(inspect(), AllOf(HasSubstr("Problem: d/redo/000001.log is damaged at offset 1536"),
                               HasSubstr("1536 invalid"),
                               HasSubstr("2560 4 4 unreached commit that removes 3 rows of `t`")));
  output_of("rm -r d/identity d/dictionary");
  EXPECT_THAT(inspect(),
              AllOf(HasSubstr("d/identity is missing"), HasSubstr("counter of `t` to 9")));
  EXPECT_EQ(sh("recount inspect .").status, 2);
}

class Replay : public ProgramTest {
 protected:
  Replay() {
    write("s.sql",
          "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO t VALUES (5); TRUNCATE "
          "t;");
    output_of(
        "finds recount explore s.sql --crash kill --bug recovery-ignores-versions; mv "
        "crashes/bounded-gap-* a.tar.zst");
  }
};

TEST_F(Replay, TellsRecoveryStepByStepWithTheBugAndWithout) {
  const std::string reset =
      "resets the counter of `t` to 0 (version 2)\n    so the counter of `t` is ";
  EXPECT_THAT(sh("recount replay -v a.tar.zst").out,
              AllOf(HasSubstr("its checkpoint is at position 0"), HasSubstr(reset + "5"),
                    HasSubstr("the next id of `t` is 6"), HasSubstr("same as the saved")));
  EXPECT_THAT(
      output_of("recount replay -v --no-bugs a.tar.zst"),
      AllOf(HasSubstr(reset + "0"), HasSubstr("it was violation of bounded-gap, and is now ok")));
  EXPECT_EQ(summary_of(sh("recount replay -v --json a.tar.zst"), 1).crashes, 1U);
}

TEST_F(Replay, AFolderOfImagesIsARegressionSuite) {
  output_of(
      "mkdir suite; mv a.tar.zst suite; cp \"$SRC\"/tests/fixtures/format-1/image-engine-window.* "
      "suite");
  EXPECT_EQ(summary_of(sh("recount replay suite --json"), 1).changed, false);
  EXPECT_EQ(summary_of(sh("recount replay suite --json --expect saved")).crashes, 2U);
  const torture::Summary mended =
      summary_of(sh("recount replay suite --json --expect saved --no-bugs --junit j.xml"), 1);
  EXPECT_EQ(mended.replays->at(0).today, "ok");
  EXPECT_EQ(output_of("xmllint --xpath 'string(//failure/../@name)' j.xml"), "suite/a.tar.zst\n");
  EXPECT_THAT(sh("recount replay suite --extract d").err, HasSubstr("--extract takes one image"));
}

TEST_F(Replay, AFolderWithImagesOfExecAndOfTortureGivesEachWhatItNeeds) {
  output_of("rm -r crashes; mkdir d; echo a >d/f; recount torture --seed 1 --crashes 500");
  EXPECT_EQ(sh("recount exec --data d --check 'grep -q . f' -- sed -i s/a/b/ d/f").status, 1);
  const torture::Summary both =
      summary_of(sh("recount replay crashes --json --check 'grep -q . f'"), 1);
  EXPECT_EQ(both.verdicts, (torture::Counts{.window = 1, .violation = 1}));
  EXPECT_EQ(both.changed, false);

  const torture::Summary one = summary_of(sh("recount replay crashes --json"), 3);
  EXPECT_EQ(one.verdicts, torture::Counts{.window = 1});
  EXPECT_THAT(one.obstacle.value(), ::testing::ContainsRegex("check-.* needs --check"));
  EXPECT_EQ(sh("recount replay crashes a.tar.zst").status, 1);
  EXPECT_EQ(sh("recount replay a.tar.zst --check true").status, 2);
}

TEST_F(Replay, FilesThatAnotherVersionCannotRecoverAreNoViolation) {
  auto image =
      torture::SqlImage::load(source_path("tests/fixtures/format-2/image-postgres.tar.zst"));
  image.data.at("PG_VERSION").content = Blob("11\n");
  write("postgres", pack(image).bytes());
  image = torture::SqlImage::load(source_path("tests/fixtures/format-2/image-mariadb.tar.zst"));
  image.settings.effective["version"] = "99.1.2-MariaDB";
  image.data.at("ib_logfile0").content = Blob("of a later format");
  write("mariadb", pack(image).bytes());
  for (const auto& [name, version] :
       {std::pair("postgres", "PostgreSQL 11"), std::pair("mariadb", "MariaDB 99.1.2")}) {
    const Ran ran = sh(fmt::format("recount replay {}", name));
    EXPECT_EQ(ran.status, 3) << ran;
    EXPECT_THAT(ran.err, HasSubstr(fmt::format("its files are those of {},", version)));
  }
}

TEST_F(Replay, AServerIsUsedOnlyForTheImagesOfItsKind) {
  if (!has_postgres_15()) GTEST_SKIP() << "the fixture needs PostgreSQL 15";
  EXPECT_EQ(summary_of(sh("recount replay \"$SRC\"/tests/fixtures/format-1/image-[mp]* --json "
                          "--server /usr/sbin/mariadbd --expect saved --timeout 1m"))
                .crashes,
            2U);
}

TEST_F(Replay, InTheForegroundABreakpointStopsRecovery) {
  const std::string gdb =
      "ASAN_OPTIONS=detect_leaks=0 gdb -nx -batch -iex 'set debuginfod enabled off' -readnever"
      " -ex 'break recount::redo::read_log' -ex run --args recount replay a.tar.zst";
  EXPECT_THAT(sh(gdb + " --foreground").out, HasSubstr("Breakpoint 1, "));
  EXPECT_THAT(sh(gdb).out, Not(HasSubstr("Breakpoint 1, ")));
  EXPECT_EQ(summary_of(sh("recount replay a.tar.zst --json --foreground"), 1).changed, false);
}

// For each planted bug, what its finding and timeline have to say to lead a person there.
using Findings = ProgramTest;

TEST_F(Findings, TheHistoryOfAnImageShowsTheCause) {
  const std::map<std::string, std::string> evidence{
      {"insert-not-logged", "position 1: commit that writes 1 row"},
      {"commit-not-synced",
       "(TORN|LOST) write to redo[^\n]*commit that writes[^\n]*\n[^\n]*-> (id|ok)"},
      {"segment-name-not-synced", "of redo/[0-9]+.log.new[^\n]*: its directory was not synced"},
      {"redo-deleted-early", "(\\(clean stop\\)|CHECKPOINT)\n[^\n]*kept removal of redo/"},
      {"dictionary-not-synced",
       "(TORN|LOST) write to dictionary/data.mdb[^\n]*\n[^\n]*kept write to dictionary"},
      {"recovery-ignores-versions", "to 0 \\(version 2\\)"},
      {"torn-tail-left --flush-at-commit 2", "An old tail was not cut off"},
      {"failed-sync-retried --errors", "its sync failed \\(operation [0-9]+\\)"}};
  for (const auto& [bug, pattern] : evidence) {
    EXPECT_EQ(sh("rm -rf crashes; recount torture --seed 1 --crashes 100000 --timeout 1m "
                 "--workload basic --bug " +
                 bug)
                  .status,
              1);
    EXPECT_THAT(output_of("recount inspect crashes/[^w]*.tar.zst | tr -s ' '"),
                ::testing::ContainsRegex(pattern))
        << bug;
  }
}

}  // namespace
}  // namespace recount::testing
