// What `recount exec` does in place of a user's scripts, and the mistakes in those that it catches.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

using Glue = ExecTest;

const std::string kRedis =
    R"( --serve 'redis-server --port $RECOUNT_PORT --bind 127.0.0.1 --unixsocket $RECOUNT_SOCKET)"
    R"( --dir $RECOUNT_DATA --appendonly yes --appendfsync $SYNC')"
    R"( --ready 'redis-cli -s $RECOUNT_SOCKET ping | grep -q PONG')"
    R"( --next-id 'redis-cli -p $RECOUNT_PORT incr id')";
constexpr const char* kTakesIds = "redis-cli -s $RECOUNT_SOCKET -r 3 incr id";

TEST_F(Glue, WithNoCheckFilesHaveToStayIntactAndTheImageReplaysAlone) {
  const torture::Finding found = finding_of("", "gzip d/f");
  EXPECT_EQ(found.rule, torture::Rule::intact);
  EXPECT_THAT(found.message, HasSubstr("f is gone and f.gz is empty"));
  EXPECT_EQ(violation_in(summary_of(sh("recount replay --json " + found.image), 1)).message,
            found.message);
  output_of("echo other >d/g");
  const torture::Summary clean =
      summary_of(exec("", "gzip --synchronous d/g; gunzip --synchronous d/f"));
  EXPECT_TRUE(clean.exhaustive);
  EXPECT_THAT(clean.caveats, IsEmpty());
  EXPECT_THAT(summary_of(exec("", "echo a >d/new")).caveats,
              ElementsAre(HasSubstr("nothing to hold")));
}

TEST_F(Glue, ASymbolicLinkHasToStayToo) {
  output_of("ln -s f d/current");
  EXPECT_EQ(exec("", "ln -s g d/t; mv d/t d/current").status, 0);
  EXPECT_THAT(finding_of("", "rm d/current; ln -s f d/current").message,
              HasSubstr("current is missing"));
}

TEST_F(Glue, AFileFromOutsideIsNotNamedLikeTheOneThatItReplaces) {
  EXPECT_THAT(finding_of("", "seq 5 >t; mv t d/f").explanation,
              HasSubstr("fsync what is to become f before"));
}

TEST_F(Glue, OneMissingSyncIsOneFindingThoughItBreaksTwoRules) {
  const torture::Summary summary =
      summary_of(exec("--keep-going --next-id 'test -s f && expr 0$(tr -dc 0-9 <f) + 1'",
                      "for i in 1 2; do echo $i >d/t; mv d/t d/f; sync d; echo $i; done"),
                 1);
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_EQ(summary.findings[0].rule, torture::Rule::no_reuse);
}

TEST_F(Glue, RsyncsTwentyFilesAreOneFinding) {
  output_of("mkdir s; for f in {a..t}.{x,conf}; do echo old >d/$f; echo newer >s/$f; done");
  const torture::Summary summary =
      summary_of(exec("--keep-going --crashes 60", "rsync -a s/ d/"), 1);
  ASSERT_EQ(summary.findings.size(), 1U);
  EXPECT_GT(summary.findings[0].count, 5U);
}

TEST_F(Glue, ACounterInAFileIsHeldToTheIdsThatWerePrinted) {
  const std::string options = R"(--setup 'echo 0 >$RECOUNT_DATA/n' --next-id 'expr 0$(cat n) + 1')";
  const std::string loop =
      "for i in 1 2 3; do echo $i >d/t; sync d/t; mv d/t d/n; {} echo $i; done";
  const torture::Finding found = finding_of(options, fmt::format(fmt::runtime(loop), ""));
  EXPECT_EQ(found.rule, torture::Rule::no_reuse);
  EXPECT_THAT(found.explanation,
              AllOf(ContainsRegex("fsync the directory . before the program prints"),
                    HasSubstr(".tar.zst --next-id COMMAND")));
  EXPECT_EQ(sh("recount replay --next-id 'echo 4' " + found.image).status, 0);
  EXPECT_EQ(sh("recount replay --next-id 'echo 1' " + found.image).status, 1);
  // Each command has the state to itself.
  EXPECT_TRUE(summary_of(exec(options + check("rm n"), fmt::format(fmt::runtime(loop), "sync d;")))
                  .exhaustive);
  expect_refusal(exec(options, "echo 1 >d/n; echo id 1"), 3, "printed no id");
}

TEST_F(Glue, RedisRepeatsAnIdUnlessItSyncsEachWrite) {
  ::setenv("SYNC", "no", 1);
  const torture::Finding found = finding_of(kRedis, kTakesIds);
  EXPECT_EQ(found.rule, torture::Rule::no_reuse);
  EXPECT_THAT(found.explanation, ContainsRegex("fsync appendonlydir/[a-z1.]*incr.aof before"));
  ::setenv("SYNC", "always", 1);
  output_of("rm -r d/*");
  // XFS lets no size come before its data, and Redis does not start on a tail of zeros.
  EXPECT_GT(summary_of(exec(kRedis + " --fs xfs --jobs 3", kTakesIds)).coverage.power_states, 3U);
  EXPECT_THAT(finding_of(kRedis, kTakesIds).explanation,
              AllOf(HasSubstr("symptom:   the server exited with status 1"),
                    HasSubstr("Bad file format"), HasSubstr("recovery must tolerate this state")));
}

TEST_F(Glue, AServerIsStoppedBySigtermAndOneThatNeverGetsReadyBreaksTheRule) {
  const std::string server =
      R"( --serve 'trap "echo stopped >>$HERE/log; exit" TERM; test -s $RECOUNT_DATA/f &&)"
      R"( touch $RECOUNT_SOCKET; sleep 1000 & wait' --ready 'test -e $RECOUNT_SOCKET')";
  const torture::Finding found = finding_of("--timeout 2s" + server, "echo new >d/f");
  EXPECT_EQ(found.rule, torture::Rule::recovers);
  EXPECT_THAT(found.message,
              HasSubstr("was not ready in time when the program stops after the trunc"));
  EXPECT_EQ(output_of("cat log"), "stopped\n");
  expect_refusal(exec("--serve 'echo no such option' --ready false", "true"), 3,
                 "exited with status 0 before it was ready; it said: no such option");
  expect_refusal(exec("--serve true", "true"), 2, "need each other");
  expect_refusal(exec("--check ''", "true"), 2, "the command is empty");
  expect_refusal(exec("--setup 'echo why; false'", "true"), 3,
                 "--setup exited with status 1; it said: why");
}

TEST_F(Glue, NoDaemonOfACheckOutlivesIt) {
  for (const char* options : {"", "--isolate"}) {
    // Each check locks the file for as long as its daemon lives.
    EXPECT_EQ(exec(options + std::string(" --jobs 1") +
                       check("exec 9>$HERE/lock; flock -n 9 && { setsid sleep 1000 & test -e f; }"),
                   "echo a >>d/f; echo b >>d/f")
                  .status,
              0);
    output_of("flock -n lock true");
  }
}

TEST_F(Glue, ACheckOfTheRealDirectoryIsRefusedUnlessItIsIsolated) {
  for (const char* command : {"test -s $HERE/d/f", "cd $HERE/d && cat f", "ls $HERE/d"})
    expect_refusal(exec(check(command), "sed -i s/o/n/ d/f"), 3, "reads the real directory");
  EXPECT_EQ(exec(check("cmp f $HERE/d/f || test -e f"), "echo a >>d/f").status, 0);
  const std::string alone =
      "test $(ls /proc | grep -c '^[0-9]') -lt 9 && ip -o link | grep -q 'lo:.*UP'";
  EXPECT_THAT(
      finding_of("--isolate" + check(alone + " && grep -q . $HERE/d/f"), "sed -i s/d/t/ d/f")
          .message,
      HasSubstr("write to sed"));
}

TEST_F(Glue, AnIsolatedCheckFindsNoSystemVObjectThatAnotherHasLeft) {
  const Ran ran = exec("--isolate" + check("! ipcs -q | grep ^0x && ipcmk -Q"), "echo a >>d/f");
  EXPECT_EQ(ran.status, 0) << ran;
}

TEST_F(Glue, IsolationNeedsNoRootAndSaysWhatItNeeds) {
  output_of(fmt::format("cp {} . && chmod 755 .. && if ((EUID == 0)); then chown -R 65534 .; fi",
                        shell_quote(build_path("recount"))));
  const std::string run =
      "./recount exec --isolate --data d --check \"grep -q . $PWD/d/f\" -- sed -i s/o/n/ d/f";
  EXPECT_EQ(
      sh("$( ((EUID == 0)) && echo setpriv --reuid=65534 --regid=65534 --clear-groups) " + run)
          .status,
      1);
  // In a namespace of the test's own, which may have no further ones.
  expect_refusal(sh("mkdir e; cp recount e; cd e; mkdir d; echo old >d/f; chmod -R a+rwX .; "
                    "unshare -Ur sh -c " +
                    shell_quote("echo 0 >/proc/sys/user/max_user_namespaces; "
                                "setpriv --bounding-set=-all --inh-caps=-all " +
                                run)),
                 3, "user.max_user_namespaces");
}

TEST_F(Glue, OutputThatStdioHoldsBackIsNamedAndATerminalBringsItOut) {
  const std::string lines =
      check("test $(cat g 2>/dev/null | wc -l) -ge $(wc -l <$RECOUNT_OUTPUT)");
  const std::string prints_first = "printf 'a\\nb\\n' | sed -n -e p -e 'w d/g'";
  EXPECT_THAT(summary_of(exec("--crash kill" + lines, prints_first)).caveats,
              ElementsAre(HasSubstr("arrived only at exit")));
  output_of("rm d/g");
  EXPECT_THAT(finding_of("--terminal --crash kill" + lines, prints_first).message,
              HasSubstr("the program has printed \"a\""));
  EXPECT_EQ(exec("--terminal --crashes 1" + check("test $(wc -c <$RECOUNT_OUTPUT) -le 588895"),
                 "test -t 1 && seq 100000 | cat && echo a >>d/f")
                .status,
            0);
}

TEST_F(Glue, TheLastLineSaysThatTheProgramFailedAndThatItsOutputWasEmpty) {
  write("check", "test -e f && cat \"$RECOUNT_OUTPUT\"");
  EXPECT_THAT(output_of("recount exec --data d --check \"sh $PWD/check\" -- sh -c 'echo a >>d/f; "
                        "exit 7' | tail -n 1"),
              AllOf(HasSubstr("no violation. The program failed: it exited with status 7."),
                    HasSubstr("$RECOUNT_OUTPUT, but that was empty")));
}

TEST_F(Glue, AFailureThatDoesNotComeAgainIsNoVerdictAndItsImageIsKept) {
  for (const char* options : {"--jobs 1", "--jobs 1 --keep-going"}) {
    const Ran ran = exec("--setup 'echo 0 >n' " + std::string(options) +
                             check("n=$(cat $HERE/n); echo $((n + 1)) >$HERE/n; test $n != 3"),
                         "for i in 1 2 3; do echo a >>d/f; sync d/f; done");
    expect_refusal(ran, 3, "not repeatable");
    const torture::Summary summary = summary_of(ran, 3);
    EXPECT_THAT(summary.findings, IsEmpty());
    EXPECT_EQ(sh("recount replay --check true " + summary.unconfirmed.value().image).status, 0);
  }
}

TEST_F(Glue, AFindingShowsBothEndsOfTheChecksOutputAndTheFunctionsOfAStrippedGoProgram) {
  EXPECT_THAT(
      finding_of(check("seq 100; grep -q . f"), "ETCDCTL_API=3 etcdctl version >d/t; mv d/t d/f")
          .explanation,
      AllOf(ContainsRegex("it said: 1\n +2\n +3\n +.92 more lines.\n( +9.\n){4} +100\n"),
            ContainsRegex("at command.versionCommandFunc"),
            ContainsRegex("at main.main \\(main.go:[0-9]+\\)")));
}

TEST_F(Glue, ASavedRecordingIsJudgedAgainWithAnotherCheckAndNoProgram) {
  const torture::Finding live = finding_of("--save-recording kept/r" + check("grep -q . f"),
                                           "sed -i s/o/n/ d/f; echo done; echo oops >&2");
  output_of("rm -r d");
  const std::string again = "recount exec --json --seed 1 --recording kept/r";
  EXPECT_EQ(violation_in(summary_of(sh(again + check("grep -q . f")), 1)).explanation,
            live.explanation);
  EXPECT_EQ(violation_in(summary_of(sh(again), 1)).rule, torture::Rule::intact);
  EXPECT_TRUE(summary_of(sh(again + " --fs posix" +
                            check("! test -s $RECOUNT_STDERR || grep -q done $RECOUNT_OUTPUT")))
                  .exhaustive);
  expect_refusal(sh(again + " -- true"), 2, "in place of a program");
  expect_refusal(sh(again + " --errors"), 2, "--errors does not go with --recording");
  expect_refusal(sh("recount exec --recording " + live.image), 2, "is not a usable recording");
  expect_refusal(sh("head -c 200 kept/r >cut; recount exec --recording cut"), 2,
                 "is not a usable recording");
}

TEST_F(Glue, ASavedRecordingCannotLeadACheckOutsideItsCopy) {
  output_of("ln -s $PWD d/out");
  EXPECT_EQ(exec("--save-recording r" + check("test -L out"), "echo a >>d/f").status, 0);
  EXPECT_THAT(summary_of(sh("recount exec --json --recording r --check '! test -L out'")).notes,
              ElementsAre(HasSubstr("link out leads out")));
  output_of("tar -xf r");
  std::string bytes = read_file(path("recording.bin"));
  for (size_t at = 0; (at = bytes.find("\3out")) != std::string::npos;)
    bytes.replace(at, 4, "\3../");
  write("recording.bin", bytes);
  expect_refusal(sh("tar --zstd -cf r recording.bin; recount exec --recording r"), 2,
                 "../ is not allowed");
}

TEST_F(Glue, ACheckCanWaitForItsDaemonToBeGone) {
  const std::string stops_a_daemon =
      "pid=$(setsid sh -c 'tail -f f >/dev/null 2>&1 & echo $!'); kill $pid; tail --pid=$pid -s "
      "0.01 -f f";
  EXPECT_EQ(exec("--crashes 2 --timeout 1m" + check(stops_a_daemon), "touch d/g").status, 0);
}

TEST_F(Glue, ARecipeIsAWholeRunAndTheCommandLineWins) {
  write("r.toml",
        "setup = '''\r\necho '#' \\n >\"$RECOUNT_DATA/f\"  # ''\r\n'''  # it's ''' here\r\n"
        "[exec]\ncheck = \"\"\"grep \\\n   -q . \"\\u0066\"\"\"\"\n"
        "program = ['sed', '-i', '''s/#/'/''', 'd/f']\ndata = 'd'\n");
  EXPECT_EQ(violation_in(summary_of(sh("recount exec --json --config r.toml"), 1)).rule,
            torture::Rule::check);
  EXPECT_EQ(output_of("cat d/f"), "' n\n");
  output_of("recount exec --config r.toml -- sh -c 'echo a >>d/f'");
  for (const auto& [text, message] : std::map<std::string, std::string>{
           {"\ncheck = '''\ntrue", "line 2: a string that starts with ''' has no end"},
           {"setup = '''\n\n'''\ncheck = \"\"\"\\d\"\"\"", "line 4: \\d is no escape"},
           {"setup = '''\n\n'''\ncheck = 'a", "line 4: a string has to end on its line"},
           {"check = '''a'''b", "other text beside"}}) {
    write("r.toml", text);
    expect_refusal(sh("recount exec --config r.toml"), 2, message);
  }
}

TEST_F(Glue, ThreeRecipesOfTheGalleryGiveWhatTheyExpect) {
  output_of(
      fmt::format("mkdir -p b/gallery; ln -s {} b; ln -s {} b/gallery; \"$SRC/scripts/gallery\" b "
                  "redis-ids sqlite-wal-eio git",
                  shell_quote(build_path("recount")), shell_quote(build_path("gallery/bin"))));
  EXPECT_THAT(output_of("cat b/gallery/results/sqlite-wal-eio/report.txt"),
              AllOf(HasSubstr("and yet the table has 1 row"),
                    HasSubstr("EIO from fdatasync of db-wal"), ContainsRegex("crash: +kill")));
}

}  // namespace
}  // namespace recount::testing
