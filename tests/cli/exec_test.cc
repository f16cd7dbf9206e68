#include "base/text.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

class Exec : public ProgramTest {
 protected:
  Exec() {
    make_directories(path("d"));
    write("old", "c\nb\na\n");
    write("d/f", "c\nb\na\n");
  }

  Ran exec(const std::string& check, const std::string& rest) {
    return sh(fmt::format("OLD=$PWD/old recount exec --json --seed 1 --data d --check {} {}",
                          shell_quote(check), rest));
  }
  static std::string careless() { return shell_quote(build_path("tests/recount_careless")); }
};

constexpr const char* kOneCopy = "cmp -s f $OLD || zcat f.gz | cmp -s - $OLD";

TEST_F(Exec, GzipCanLoseBothCopiesAndTheImageReplays) {
  const torture::Finding found = violation_in(summary_of(exec(kOneCopy, "-- gzip d/f"), 1));
  EXPECT_EQ(found.rule, torture::Rule::check);
  EXPECT_THAT(found.explanation, ::testing::ContainsRegex(
                                     "remedy: +fsync f.gz before operation [0-9]+, removal of f"));
  const std::string replay = "OLD=$PWD/old recount replay --json " + found.image;
  EXPECT_EQ(violation_in(summary_of(sh(replay + " --check " + shell_quote(kOneCopy)), 1)).message,
            found.message);
  EXPECT_EQ(sh(replay + " --check true").status, 0);
  EXPECT_THAT(sh(replay).err, HasSubstr("needs --check"));
}

TEST_F(Exec, GzipSynchronousCannot) {
  EXPECT_TRUE(summary_of(exec(kOneCopy, "-- gzip --synchronous d/f")).exhaustive);
}

TEST_F(Exec, SedInPlaceCanLeaveAFileOfZeros) {
  EXPECT_THAT(violation_in(summary_of(exec("grep -q . f", "-- sed -i s/a/b/ d/f"), 1)).explanation,
              ::testing::ContainsRegex("fsync sed.* before operation [0-9]+, rename of sed"));
}

TEST_F(Exec, SortOntoItsInputLosesDataToAPlainKill) {
  EXPECT_THAT(
      violation_in(summary_of(exec("test -s f", "--crash kill -- sort -o d/f d/f"), 1)).message,
      HasSubstr("stops after the truncation of f to 0 bytes"));
}

TEST_F(Exec, WriteSyncRenameSyncIsCleanAndNeedsTheLastSync) {
  const std::string check = "grep -q new f || { cmp -s f $OLD && ! test -s $RECOUNT_OUTPUT; }";
  for (const char* model : {"posix", "ext4"}) {
    write("d/f", "c\nb\na\n");
    EXPECT_TRUE(
        summary_of(
            exec(check,
                 fmt::format(
                     "--fs {} -- sh -c 'echo new >d/t; sync d/t; mv d/t d/f; sync d; echo saved'",
                     model)))
            .exhaustive);
  }
  write("d/f", "c\nb\na\n");
  EXPECT_THAT(
      violation_in(
          summary_of(exec(check, "-- sh -c 'echo new >d/t; sync d/t; mv d/t d/f; echo saved'"), 1))
          .explanation,
      HasSubstr("fsync the directory . before the program prints"));
}

TEST_F(Exec, AFileThatComesFromOutsideIsAsDurableAsItWasMadeThere) {
  EXPECT_EQ(exec("grep -q . f", "-- sh -c 'echo new >t; sync t; mv t d/f; sync d'").status, 0);
  EXPECT_EQ(exec("grep -q . f",
                 "--ignore '*.tmp' -- sh -c 'echo new >d/t.tmp; sync d/t.tmp; mv d/t.tmp d/f'")
                .status,
            0);
  EXPECT_EQ(exec("grep -q . f", "-- sh -c 'echo new >t; mv t d/f; sync d'").status, 1);
}

TEST_F(Exec, NeitherAnAbsoluteLinkNorReopenedOutputHidesALoss) {
  EXPECT_EQ(exec("! test -L l || test -s l", "-- sh -c 'echo new >d/g; ln -s $PWD/d/g d/l'").status,
            1);
  EXPECT_EQ(exec("grep -q new f || ! grep -q saved $RECOUNT_OUTPUT",
                 "-- sh -c 'echo new >d/f; echo saved >/dev/stdout; echo done >/dev/stdout'")
                .status,
            1);
}

TEST_F(Exec, AStaticBinaryIsRecordedAndItsOneMistakeReportedOnceWithFileAndLine) {
  const torture::Summary summary =
      summary_of(exec("test $(grep -ac record f) -ge $(wc -l <$RECOUNT_OUTPUT)",
                      "--keep-going -- " + careless() + " d/f"),
                 1);
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_GT(summary.findings[0].count, 1U);
  EXPECT_THAT(summary.findings[0].explanation,
              ::testing::ContainsRegex("save_record.*careless.cc:[0-9]+"));
}

TEST_F(Exec, NothingIsJudgedIfTheCheckAlwaysFailsOrNothingChanged) {
  for (const auto& [ran, message] :
       {std::pair(exec("echo why; false", "-- touch d/g"),
                  "with no crash at all, the check exited with status 1; it said: why"),
        std::pair(exec("true", "-- cat d/f"), "changed nothing in d"),
        std::pair(exec("true", "-- no-such-program"), "cannot run no-such-program")}) {
    EXPECT_EQ(ran.status, 3);
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
}

// Neither program would ever end.
TEST_F(Exec, AProgramThatIsStillRunningAtHalfTimeIsStoppedAndJudged) {
  const std::string time = is_sanitized() ? "--time 20s" : "--time 6s";
  const torture::Summary clean =
      summary_of(exec("true", time + " -- sh -c 'echo a >>d/f; tail -f /dev/null'"));
  EXPECT_THAT(clean.notes, ::testing::ElementsAre(HasSubstr("when half of --time had gone")));
  EXPECT_GE(clean.states, 2U);
  EXPECT_FALSE(clean.exhaustive);
  // The state in which it is stopped fails too, and that is no fault of the check's.
  EXPECT_THAT(
      violation_in(summary_of(exec("test -s f", time + " -- sh -c ': >d/f; kill -STOP $$'"), 1))
          .message,
      HasSubstr("stops after the truncation of f"));
}

TEST_F(Exec, JobsChangeNothingButTheTime) {
  const auto run = [&](int jobs) {
    write("d/f", "0");
    torture::Summary summary =
        summary_of(exec("test -s f",
                        fmt::format("--keep-going --jobs {} -- sh -c 'for i in 1 2 3 4; do echo $i "
                                    ">d/f; echo $i >d/g$i; done; rm d/g*'",
                                    jobs)),
                   1);
    summary.seconds = 0;
    return to_json_text(summary);
  };
  EXPECT_EQ(run(3), run(1));
}

TEST_F(Exec, BareRocksDbFailsToOpenInTheTwoWaysThatTheDictionaryGuardsAgainst) {
  const std::string rocksdb = shell_quote(build_path("tests/recount_bare_rocksdb"));
  output_of("rm d/f; " + rocksdb + " create d");
  std::string found;
  for (const torture::Finding& finding :
       summary_of(exec(rocksdb + " reopen .",
                       "--fs posix --keep-going --crashes 1000 --ignore 'LOG*' -- " + rocksdb +
                           " flush d"),
                  1)
           .findings) {
    found += finding.explanation;
  }
  EXPECT_THAT(found, AllOf(::testing::ContainsRegex("No such file[^\n]*MANIFEST"),
                           ::testing::ContainsRegex("Corruption")));
}

}  // namespace
}  // namespace recount::testing
