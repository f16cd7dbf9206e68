// `recount exec` with calls that fail, with recoveries that are crashed, and with little time.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

using ::testing::ContainsRegex;

using ExecErrors = ExecTest;

constexpr const char* kHoldsItsWord =
    "grep -qx new f || { grep -qx old f && ! test -s $RECOUNT_OUTPUT; }";
constexpr const char* kSaves = "echo new >d/t; sync d/t; mv d/t d/f; sync d; echo saved";

TEST_F(ExecErrors, AProgramThatIgnoresOneIsFoundOutAndOneThatStopsIsNot) {
  for (const std::string& judge : {check(kHoldsItsWord), std::string()}) {
    write("d/f", "old\n");
    const torture::Summary careful =
        summary_of(exec("--errors" + judge, std::string("set -e; ") + kSaves));
    EXPECT_GE(careful.coverage.failed_calls, 8U);
    EXPECT_FALSE(careful.exhaustive);
    write("d/f", "old\n");
    EXPECT_THAT(finding_of("--errors" + judge, kSaves).explanation,
                ContainsRegex("error: +E[A-Z]+ from [a-z]+ of t\n"));
  }
}

TEST_F(ExecErrors, EachKindOfFailureIsTriedAndACheckSeesWhatWasSaidOfIt) {
  output_of("mkdir said");
  summary_of(exec(
      "--errors --crash kill" + check("{ cat $RECOUNT_STDERR; tr -d 'old\\n' <f; } >$HERE/said/$$"),
      "dd if=/dev/zero of=d/f bs=8 count=1 conv=fsync status=none"));
  EXPECT_THAT(output_of("cat said/* | tr -d '\\0'"),
              AllOf(ContainsRegex("error writing[^\n]*No space left"),
                    ContainsRegex("error writing[^\n]*Input/output error"),
                    ContainsRegex("fsync failed[^\n]*Input/output error")));
  EXPECT_THAT(output_of("wc -c said/*"), ContainsRegex(" 4 said")) << "half of a write";
}

TEST_F(ExecErrors, ASecondSyncDoesNotMakeUpForOneThatFailedAndBtrfsShowsTheOldDataAtOnce) {
  const std::string retries =
      "set -e; echo new | dd of=d/f conv=notrunc status=none; sync d/f || sync d/f; echo saved";
  const auto status = [&](const std::string& options) {
    write("d/f", "old\n");
    return exec("--errors " + options + check("grep -q new f || ! test -s $RECOUNT_OUTPUT"),
                retries)
        .status;
  };
  EXPECT_EQ(status("--fs ext4 --crash kill"), 0);
  EXPECT_EQ(status("--fs xfs --crash power"), 1);
  EXPECT_EQ(status("--fs btrfs --crash kill"), 1);
}

TEST_F(ExecErrors, TheDirectoryEndsAsTheFirstRunLeftItWithAllThatIsNotRecorded) {
  output_of(
      "echo a >d/x.log; echo kept >d/linked; ln d/linked outside; mkfifo d/pipe; echo 1 >input");
  const Ran ran =
      sh("recount exec --errors --jobs 3 --data d --out d/results --ignore '*.log' --check true -- "
         "sh -c "
         "'read n; echo b >>d/x.log; echo $n >>d/f && mkdir d/new || touch d/failed' <input");
  EXPECT_EQ(ran.status, 0) << ran;
  EXPECT_THAT(ran.out, Not(HasSubstr("never came")));
  EXPECT_EQ(output_of("ls d | xargs; cat d/f d/x.log | xargs; test d/linked -ef outside"),
            "f linked new pipe results x.log\nold 1 a b\n");
}

// Every process of recount holds its output, so reading that ends only when the last has gone.
TEST_F(ExecErrors, TheDirectoryIsPutBackEvenIfRecountIsKilledInASecondRun) {
  EXPECT_EQ(
      output_of("mkfifo hung; exec 3< <(exec recount exec --errors --timeout 1h --jobs 1 --data d "
                "--check true -- sh -c 'echo new >>d/f || { rm d/f; echo >hung; sleep 1000; }')\n"
                "read -r <hung; kill -9 $!; cat <&3 >/dev/null; cat d/f"),
      "old\nnew\n");
}

TEST_F(ExecErrors, AMistakeThatNeedsNoErrorIsStillOneFinding) {
  const torture::Summary summary = summary_of(
      exec("--errors --keep-going" + check("grep -q . f"), "echo a >>d/log; sed -i s/o/n/ d/f"), 1);
  EXPECT_EQ(summary.findings.size(), 1U);
}

// The recovery applies a journal. The careless one removes it before its work is durable.
TEST_F(ExecErrors, AtDepthTwoARecoveryThatIsNotCrashSafeIsFound) {
  const auto run = [&](const std::string& options, const std::string& sync) {
    output_of("rm -f d/*; echo old >d/f");
    return exec(options + check("if test -e j; then dd if=j of=f conv=notrunc status=none; " +
                                sync + " rm j; fi; " + kHoldsItsWord),
                "echo new >d/t; sync d/t; mv d/t d/j; sync d; echo saved");
  };
  EXPECT_EQ(run("", "").status, 0);
  for (const char* options : {"--depth 2", "--depth 2 --isolate"}) {
    EXPECT_THAT(violation_in(summary_of(run(options, ""), 1)).explanation,
                AllOf(HasSubstr("in the recovery from that"),
                      ContainsRegex("fsync f before operation [0-9]+, removal of j")));
    EXPECT_GT(summary_of(run(options, "sync f;")).points["power/recovery"].ok, 0U);
  }
  expect_refusal(exec("--depth 2", "true"), 2, "needs a recovery");
}

TEST_F(ExecErrors, WhatAKillLeavesUnsyncedIsAtStakeInTheRecovery) {
  EXPECT_THAT(finding_of("--depth 2 --fs xfs" + check("test -s f && { ! test -s t || mv t f; }"),
                         "seq 5 >d/t; sync d/t; mv d/t d/f")
                  .explanation,
              ContainsRegex("crash: +kill after operation 2, write to t"));
}

TEST_F(ExecErrors, ABugBeforeTenThousandWritesIsFoundByTheFirstChecks) {
  EXPECT_LE(finding_of(check("grep -q . f"),
                       "sed -i s/o/n/ d/f; dd if=/dev/zero of=d/log bs=16 count=10100 status=none")
                .first_at,
            5U);
}

TEST_F(ExecErrors, OneCrashIsAPowerLossUnderEveryCommand) {
  write("s.sql", "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO t VALUES ()");
  for (const char* command : {"exec --data d --check true {} -- sh -c 'echo a >>d/f'",
                              "explore s.sql {}", "torture {}"}) {
    const Ran ran =
        sh("recount " + fmt::format(fmt::runtime(command), "--json --seed 1 --crashes 1"));
    EXPECT_EQ(summary_of(ran).coverage.power_states, 1U) << command;
  }
}

TEST_F(ExecErrors, AProgramMustNotHangOrDieOfAFailedCallThoughItMayAbort) {
  const auto run = [&](const std::string& options, const std::string& reaction) {
    return exec("--errors --timeout 3s" + check("cat f") + options,
                "echo a >>d/f; sync d/f || { " + reaction + "; }");
  };
  for (const auto& [reaction, message] : std::map<std::string, std::string>{
           {"sh -c 'kill -SEGV $$'; true", "sh died of SIGSEGV after EIO from fsync"},
           {"kill -ILL $$", "sh died of SIGILL after EIO from fsync"},
           {"tail -f /dev/null", "the program did not end in time after EIO from fsync"}}) {
    const torture::Finding found = violation_in(summary_of(run("", reaction), 1));
    EXPECT_EQ(found.rule, torture::Rule::survives);
    EXPECT_EQ(found.message, message);
    expect_refusal(sh("recount replay --check true " + found.image), 3, "is not replayed");
  }
  for (const char* reaction : {"exit 1", "kill -ABRT $$", "kill -BUS $$"})
    EXPECT_EQ(run("", reaction).status, 0) << reaction;
  expect_refusal(run(" --jobs 1", "mkdir once && kill -SEGV $$"), 3, "not repeatable");
}

TEST_F(ExecErrors, AnEndingThatNeedsNoFailedCallIsNotBlamedOnOne) {
  expect_refusal(exec("--errors" + check("cat f"), "echo a >>d/f; mkdir once || kill -SEGV $$"), 3,
                 "in a second run with no failed call, sh died of SIGSEGV");
}

TEST_F(ExecErrors, AClientMayWaitForAServerThatHasGivenUp) {
  const std::string server =
      " --serve 'cd $RECOUNT_DATA; mkfifo $RECOUNT_SOCKET; read a <$RECOUNT_SOCKET; echo a >>f &&"
      " sync f && echo done >$RECOUNT_SOCKET && exec tail -f /dev/null'"
      " --ready 'test -p $RECOUNT_SOCKET'";
  const Ran ran = exec("--errors --timeout 3s --crash kill" + server,
                       "echo go >$RECOUNT_SOCKET; cat $RECOUNT_SOCKET");
  EXPECT_GT(summary_of(ran).coverage.failed_calls, 0U);
}

TEST_F(ExecErrors, AProgramInTheDirectoryRunsAgainThoughScratchSpaceForbidsThat) {
  if (sh("unshare -m true").status != 0) GTEST_SKIP() << "needs root";
  write("d/tool", "#!/bin/sh\necho a >>d/f\n");
  EXPECT_GT(
      summary_of(
          sh("chmod +x d/tool; mkdir tmp; unshare -m sh -c 'mount -t tmpfs -o noexec none tmp && "
             "TMPDIR=$PWD/tmp recount exec --json --fail write --data d --check \"cat f\" -- "
             "d/tool'"))
          .coverage.failed_calls,
      0U);
}

}  // namespace
}  // namespace recount::testing
