// A pass has to be earned: nothing that weakens one goes unsaid, and no failure is dropped or
// invented.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using Verdicts = ExecTest;

TEST_F(Verdicts, AScriptInWhichNothingWorksTestsNothingAndOneFailureIsAWarning) {
  write("s.sql", "CREATE TABLE orders (id INTEGER PRIMARY KEY AUTOINCREMENT);");
  const auto explore = [&](const std::string& script) {
    write("m.sql", script);
    return sh("recount explore --json --target sqlite --schema s.sql --crash kill m.sql");
  };
  const std::string misspelt = "UPDATE ordres SET id = 1;\n";
  const std::string sound = "INSERT INTO orders VALUES (1);\n";
  expect_refusal(explore(misspelt + misspelt), 3, "nothing was tested: 2 statements failed");
  expect_refusal(explore("BEGIN;\n" + misspelt + "COMMIT;"), 3, "nothing was tested");
  EXPECT_THAT(summary_of(explore(sound + misspelt)).caveats,
              ElementsAre("1 statement of the script failed."));
  EXPECT_THAT(summary_of(explore(sound + sound + "#> ERROR 1555\n")).caveats, IsEmpty());
}

TEST_F(Verdicts, AWarningReachesJUnitAndAMergedReport) {
  const auto run = [&](int seed, const std::string& ending) {
    output_of(fmt::format(
        "echo {1} >ending; recount exec --seed {0} --out runs/{0} --junit j.xml --data d --check "
        "'cat f' -- sh -c 'echo a >>d/f; . ./ending'",
        seed, ending));
    return read_file(path("j.xml"));
  };
  EXPECT_THAT(run(1, "true"), Not(HasSubstr("warning")));
  EXPECT_THAT(run(2, "false"), HasSubstr(R"(<skipped message="The program failed: it exited)"));
  EXPECT_THAT(summary_of(sh("recount report --json runs")).caveats,
              Contains(HasSubstr("The program failed")));
}

TEST_F(Verdicts, TheSummaryCountsTheTablesThatWereWrittenAndSkipped) {
  write("s.sql",
        "CREATE TABLE version (id INTEGER PRIMARY KEY AUTOINCREMENT);\n"
        "CREATE TABLE closed (id INTEGER PRIMARY KEY, CHECK (id <> id));\n");
  const std::string run =
      "recount torture --target sqlite --schema s.sql --crashes 200 --seed 1 --crash kill";
  const torture::Summary summary = summary_of(sh(run + " --json"));
  EXPECT_EQ(summary.coverage.tables_written, 1U);
  EXPECT_EQ(summary.coverage.tables_skipped, 1U);
  EXPECT_THAT(output_of(run + " | tail -n 1"), AllOf(HasSubstr("1 table written and 1 skipped"),
                                                     HasSubstr("skipped 1 of 2 tables")));
}

TEST_F(Verdicts, AProgramThatDiesByItselfHasNotBeenTested) {
  const std::string reads = check("cat f");
  for (const char* death : {"kill -SEGV $$", "kill -ABRT $$", "sh -c 'kill -FPE $$' || exit 1",
                            "sh -c 'echo b >>d/f; kill -ILL $$' | cat"}) {
    expect_refusal(exec("--save-recording r" + reads, std::string("echo a >>d/f; ") + death), 3,
                   "no failed call, the program died of SIG");
    EXPECT_EQ(sh("recount exec --recording r" + reads).status, 3) << death;
  }
  EXPECT_THAT(summary_of(exec(reads, "sh -c 'kill -SEGV $$'; echo a >>d/f")).caveats,
              ElementsAre(HasSubstr("its process sh died of SIGSEGV")));
  EXPECT_EQ(exec(check("grep -q . f"), "sed -i s/o/n/ d/f; kill -SEGV $$").status, 1);
}

TEST_F(Verdicts, AProgramThatPromptsGetsItsAnswerAndAnyOtherCommandAMessage) {
  const auto at_a_terminal = [&](const std::string& arguments) {
    write("run", "recount exec --data d " + arguments + "; status=$?; stty sane && exit $status");
    return sh("echo yes | script -qec 'sh run' /dev/null");
  };
  const std::string asks = "'read answer </dev/tty; echo $answer >>d/f'";
  EXPECT_EQ(at_a_terminal("--check 'cat f' -- sh -c " + asks).status, 0);
  EXPECT_EQ(read_file(path("d/f")), "old\nyes\n");
  for (const std::string& arguments :
       {"--errors --check ls -- sh -c " + asks, "--setup " + asks + " -- touch d/g",
        "--check " + asks + " -- touch d/h"}) {
    const Ran ran = at_a_terminal(arguments);
    EXPECT_EQ(ran.status, 3) << arguments;
    EXPECT_THAT(ran.out, HasSubstr("waits for the terminal")) << arguments;
  }
}

TEST_F(Verdicts, AReadyCommandThatHangsIsNotTheServersFaultUnlessItWaitsForTheServer) {
  const auto run = [&](const std::string& server, const std::string& ready) {
    write("d/f", "old\n");
    return exec(fmt::format("--timeout 3s --crash kill --serve {} --ready {}",
                            shell_quote(server + "; exec tail -f /dev/null"), shell_quote(ready)),
                "echo new >d/f");
  };
  // The first try of each start hangs.
  const Ran ran =
      run("true", "test -e $RECOUNT_SOCKET || { : >$RECOUNT_SOCKET; tail -f /dev/null; }");
  EXPECT_EQ(ran.status, 0) << ran;
  expect_refusal(run("true", "test -s $RECOUNT_DATA/f || tail -f /dev/null"), 3,
                 "--ready does not end");
  // This server holds its lock for good if the file is empty.
  EXPECT_THAT(
      violation_in(
          summary_of(run("exec 9<$RECOUNT_DATA/f; test -s /dev/fd/9 || flock 9; : >$RECOUNT_SOCKET",
                         "test -e $RECOUNT_SOCKET && flock $RECOUNT_DATA/f true"),
                     1))
          .message,
      HasSubstr("was not ready in time"));
}

// The first call is the one with no crash, and the ninth on a large file is watched.
TEST_F(Verdicts, ACheckThatFailsOnceGivesNoVerdictWheneverThatIsAndWhateverTheSizes) {
  for (const char* size : {"1M", "12M"}) {
    for (const int failing_call : {1, 9}) {
      output_of(fmt::format("rm -f calls; head -c {} /dev/urandom >d/f", size));
      const std::string flaky = fmt::format(
          "printf x | dd of=f conv=notrunc; echo >>$HERE/calls; test $(wc -l <$HERE/calls) != {}",
          failing_call);
      expect_refusal(
          exec("--jobs 1 --crashes 30" + check(flaky), "for i in $(seq 9); do echo $i >>d/f; done"),
          3, "not repeatable");
    }
  }
}

TEST_F(Verdicts, AFolderOfResultsInTheDirectoryHidesNothingElse) {
  for (const char* out : {"log", "'*'"}) {
    output_of("mkdir -p d/wal; echo old >d/wal/log");
    EXPECT_THAT(finding_of(std::string("--out d/") + out, "echo new >d/wal/log").message,
                HasSubstr("wal/log is"));
  }
  EXPECT_THAT(
      summary_of(exec("--out d/wal" + check("cat f"), "echo a >>d/f; echo a >d/wal/log")).caveats,
      ElementsAre(HasSubstr("Files in d/wal changed")));
}

TEST_F(Verdicts, ProgressIsNoPartOfWhatTheseTestsCompare) {
  EXPECT_EQ(without_progress("setting up MySQL 8.0.33: 15 s\nrecording: 3 operations, 30 s\n"
                             "ERROR 1: 2 s\nrecount: 2 s\n"),
            "ERROR 1: 2 s\nrecount: 2 s\n");
}

TEST_F(Verdicts, StrictRefusesAPassThatIsInDoubtAndChangesNoOtherStatus) {
  const std::string strict = "--strict --junit j.xml";
  EXPECT_EQ(exec(strict + check("cat f"), "echo a >>d/f").status, 0);
  EXPECT_EQ(exec(strict + check("grep -q . f"), "sed -i s/a/b/ d/f; false").status, 1);
  expect_refusal(exec(strict + check("cat f"), "echo a >>d/f; false"), 3, "The program failed");
  EXPECT_THAT(read_file(path("j.xml")), HasSubstr(R"(errors="1")"));
  EXPECT_EQ(sh("recount report crashes").status, 3);
  output_of("ln -s ../outside d/link");
  expect_refusal(exec(strict + check("cat f"), "echo a >>d/f; echo a >d/link"), 3,
                 "could not see writes through the link");
  expect_refusal(sh("echo 'CREATE TABLE t (a INT); DROP TABLE u' | recount explore --strict -"), 3,
                 "1 statement of the script failed");
  output_of("recount torture --strict --seed 1 --crashes 300");
}

TEST_F(Verdicts, NoCallOfACheckMayFailUnnoticedAtDepthTwo) {
  const auto run = [&](uint64_t failing_call) {
    output_of("rm -f calls; echo old >d/f");
    return exec(
        "--jobs 1 --crashes 12 --depth 2" +
            check(fmt::format("echo x >>f; echo >>$HERE/calls; test $(wc -l <$HERE/calls) != {}",
                              failing_call)),
        "for i in 1 2 3; do echo $i >>d/f; done");
  };
  EXPECT_GT(summary_of(run(0)).coverage.recoveries_recorded, 0U);
  for (uint64_t call = read_file(path("calls")).size(); call > 0; --call)
    EXPECT_EQ(run(call).status, 3) << call;
}

TEST_F(Verdicts, AnIsolatedCheckThatReadsNothingGetsItsWarningToo) {
  EXPECT_THAT(summary_of(exec("--isolate --check true", "echo a >>d/f")).caveats,
              ElementsAre(HasSubstr("read nothing of the state")));
  EXPECT_THAT(summary_of(exec("--isolate" + check("cat $HERE/d/f"), "echo a >>d/f")).caveats,
              IsEmpty());
}

TEST_F(Verdicts, ReplayTriesATimeoutAgainToo) {
  const std::string replay =
      "HERE=$PWD recount replay --timeout 2s " + finding_of("", "gzip d/f").image;
  expect_refusal(sh(replay + check("! mkdir $HERE/once || tail -f /dev/null")), 3,
                 "not repeatable");
  EXPECT_EQ(sh(replay + check("tail -f /dev/null")).status, 1);
}

TEST_F(Verdicts, ReplayDoesNotPassAnImageWithoutTheCommandOfItsRule) {
  const std::string image = finding_of(check("test -s f"), "echo new >d/f").image;
  const Ran ran = sh("recount replay --next-id 'echo 9' " + image);
  EXPECT_NE(ran.status, 0) << ran;
  EXPECT_THAT(ran.out + ran.err, HasSubstr("needs --check"));
}

TEST_F(Verdicts, ARerunTriesTheCauseOfEveryImage) {
  const std::string program = "echo new >d/f; sync d/f; echo new >d/g";
  const std::string both = check("test -s f && test -s g");
  write("d/g", "old\n");
  EXPECT_GT(summary_of(exec("--keep-going" + both, program), 1).findings.size(), 1U);
  EXPECT_THAT(
      sh("recount replay --rerun crashes --data d" + both + " -- sh -c " + shell_quote(program))
          .out,
      AllOf(HasSubstr("has come again"), Not(HasSubstr("has not come again"))));
}

TEST_F(Verdicts, AReportSaysWhatItLeavesOutAndRefusesUnlikeRuns) {
  const std::string run = " --data d --check 'cat f' -- sh -c 'echo a >>d/f'\n";
  output_of("recount exec --seed 1 --out r/a" + run + "recount exec --seed 2 --fs xfs --out x" +
            run + "mkdir r/killed");
  EXPECT_THAT(output_of("recount report r"), HasSubstr("No summary.json is in r/killed"));
  expect_refusal(sh("recount report r/a x"), 2, "their disk models or their rules differ");
}

TEST_F(Verdicts, AJunitFileBehindALinkDoesNotKeepAnOldPass) {
  output_of("echo passed >real.xml; ln -s real.xml link.xml");
  EXPECT_EQ(sh("recount exec --junit link.xml --setup false -- true").status, 3);
  EXPECT_THAT(read_file(path("real.xml")), HasSubstr("did not finish"));
}

}  // namespace
}  // namespace recount::testing
