// Under --errors the program runs again, on a copy that stands in for the user's directory.

#include "base/random.h"
#include "tests/support/as_users.h"

namespace recount::testing {
namespace {

class Reruns : public AsUsers {
 protected:
  // Makes files with all that a copy would lose. The program's first run describes them at its end.
  static constexpr const char* kFiles = R"(
    chmod -R u+w d* && rm -rf d d.recount-aside outside expected log && mkdir -m 775 d d/s &&
    seq 30000 >d/f && mkfifo d/s/pipe && ln -s f d/link && echo old >d/linked &&
    ln d/linked outside && echo old >d/acl && chmod 640 d/acl && setfacl -m u:daemon:rw d/acl &&
    echo old >d/ro && { setfattr -n user.tag -v precious d/ro; chmod 444 d/ro; })";
  static constexpr const char* kRun =
      "recount exec --errors --seed 1 --jobs 1 --crashes 40 --data d --check 'cat ro' -- sh "
      "$HERE/program";

  Reruns() {
    write("describe",
          "cd $1 && for f in $(find . | sort); do stat -c '%n %F %i %h %a %u %y' $f; "
          "getfattr -hd -m - $f; test ! -f $f || md5sum $f; done");
    write("program",
          "sed -i s/old/new/ d/acl; chmod u+w d/ro; echo x >>d/ro; chmod u-w d/ro\n"
          "echo x >>d/linked; mv d/s d/t; mv d/f d/g; sync d\n"
          "test -e expected || { sh describe d >expected; : >log; }");
  }

  // Runs it until that call, stops all of its processes there, and kills them.
  std::string kill_at(uint64_t call) {
    return output_of(as_user(fmt::format(R"(
      {} && rm -f stalled && mkfifo stalled && exec 3<>stalled || exit
      export STALL_LOG=$PWD/log STALL_PIPE=$PWD/stalled STALL_AT={}
      export ASAN_OPTIONS=verify_asan_link_order=0
      {{ LD_PRELOAD=$PWD/bin/librecount_stalled_call.so {} >/dev/null; echo "status $?" >&3; }} &
      read -r event <&3; echo $event
      family() {{ kill -STOP $1 && echo $1 && for child in $(cat /proc/$1/task/*/children); do family $child; done; }}
      all=$(family $!); kill -9 $all; wait
      for pid in $all; do while grep -q '^State:.[^Z]' /proc/$pid/status; do :; done; done)",
                                         kFiles, call, kRun)));
  }

  void expect_whole(const std::string& directory) {
    EXPECT_EQ(output_of("sh describe " + directory), read_file(path("expected")));
  }
};
AS_EVERY_USER(Reruns);

TEST_P(Reruns, AKillOfAllOfRecountAtAnyMomentLeavesEveryFileWhole) {
  ASSERT_EQ(kill_at(0), "status 0\n");
  expect_whole("d");
  const std::string calls = read_file(path("log"));
  // Before and after each rename of the first rerun, and then anywhere. The count of calls varies
  // a little from run to run.
  std::set<uint64_t> moments;
  for (size_t at = 0; moments.size() < 12 && (at = calls.find('r', at)) < calls.size() / 2; ++at)
    moments.insert({at + 1, at + 2});
  for (Random random(1); moments.size() < (is_sanitized() ? 14U : 40U);)
    moments.insert(random.between(1, calls.size() * 3 / 4));

  int times_aside = 0;
  for (const uint64_t moment : moments) {
    SCOPED_TRACE(moment);
    ASSERT_EQ(kill_at(moment), "stalled\n");
    const bool is_aside = exists(path("d.recount-aside"));
    times_aside += is_aside ? 1 : 0;
    if (is_aside) expect_refusal(sh(as_user(kRun)), 2, "whole in " + path("d.recount-aside"));
    expect_whole(is_aside ? "d.recount-aside" : "d");
  }
  EXPECT_EQ(times_aside > 0, !GetParam().has_namespaces) << times_aside;
}

TEST_P(Reruns, WhatTheUserSavesMeanwhileStays) {
  const Ran ran = sh(as_user(R"(
    mkfifo began go; cd d; echo 'draft 1' >notes
    recount exec --errors --jobs 1 --data . --timeout 1h --check 'test -s f' -- sh -c \
      'echo new >>f || { mkdir $HERE/once && echo >$HERE/began && read a <$HERE/go; }' &
    read a <$HERE/began; echo 'draft 2' >>notes; echo hello >new; echo >$HERE/go; wait $!)"));
  EXPECT_EQ(ran.status, 0) << ran;
  EXPECT_EQ(output_of("cat d/f d/notes d/new"), "old\nnew\ndraft 1\ndraft 2\nhello\n");
  EXPECT_EQ(output_of("shopt -s nullglob; echo d* recount* tmp/*"), "d describe\n");
}

TEST_P(Reruns, WhatIsSavedByTheDirectorysPathIsNotLostEitherAndASecondRunIsTurnedAway) {
  const Ran ran = sh(as_user(R"(
    mkfifo began go
    recount exec --errors --jobs 1 --data d --timeout 1h --check 'test -s f' -- sh -c \
      'echo new >>d/f || { mkdir once && echo >began && read a <go; }' &
    read a <began; echo hello >d/new; recount exec --out o --data d -- touch d/g; echo >go; wait $!)"));
  EXPECT_THAT(ran.err, HasSubstr("d is in use by another run"));
  EXPECT_EQ(ran.status, GetParam().has_namespaces ? 0 : 3) << ran;
  EXPECT_EQ(output_of(GetParam().has_namespaces ? "cat d/f d/new" : "cat d/f d.recount-copy-*/new"),
            "old\nnew\nhello\n");
}

// Across the edge of a mount, mv would copy, and rm could not remove the directory.
TEST_P(Reruns, AProgramMayMoveAFileInOrMakeTheDirectoryAnew) {
  for (const char* options :
       {"-- sh -ec 'echo new >t; sync t; mv t d/f; sync d'",
        "--check 'ls' -- sh -ec 'rm -r d; mkdir d; echo new >d/f; echo done >>ends'"}) {
    const torture::Summary summary =
        summary_of(sh(as_user(std::string("recount exec --json --errors --data d ") + options)));
    EXPECT_GT(summary.coverage.failed_calls, 1U);
    EXPECT_THAT(summary.caveats, ::testing::IsEmpty());
  }
  EXPECT_EQ(output_of("cat d/f"), "new\n");
}

TEST_P(Reruns, AreRefusedWhereTheyWouldWriteOverFilesOutside) {
  const auto run = [&](const std::string& script) {
    return sh(as_user("recount exec --errors --data d --check ls -- sh -c " + shell_quote(script)));
  };
  output_of(as_user("echo old >wal; ln -s ../wal d/wal"));
  expect_refusal(run("echo a >>d/wal; echo a >>d/f"), 3, "through the link wal");
  EXPECT_EQ(output_of("cat wal"), "old\na\n");
  expect_refusal(run("mv d/f moved"), 3, "it would replace " + path("moved"));
}

TEST_P(Reruns, MayNotRemoveAFileToWhichTheFirstRunOnlyAdded) {
  for (const char* adds : {"echo more >>notes", "touch notes"}) {
    expect_refusal(sh(as_user(fmt::format("echo precious >notes; recount exec --errors --data d "
                                          "--check ls -- sh -c '{}; echo a >>d/f || rm notes'",
                                          adds))),
                   3, "about to change " + path("notes"));
    EXPECT_THAT(read_file(path("notes")), HasSubstr("precious"));
  }
}

TEST_P(Reruns, WithNeitherWayOpenNothingRuns) {
  const Ran ran =
      sh(as_user("mkdir d/tmp; TMPDIR=$PWD/d/tmp recount exec --errors --data d --check 'cat f' -- "
                 "sh -c 'echo new >>d/f'"));
  if (GetParam().has_namespaces) {
    EXPECT_EQ(ran.status, 0) << ran;
  } else {
    expect_refusal(ran, 2, "user.max_user_namespaces");
  }
  EXPECT_EQ(output_of("cat d/f"), GetParam().has_namespaces ? "old\nnew\n" : "old\n");
}

TEST_P(Reruns, AFileOfAnotherUserKeepsItsOwnerAndTheDirectoryItsMode) {
  const std::string look = "stat -c '%a %u %i' d d/shared";
  const std::string before =
      output_of("chmod 775 d; echo old >d/shared; chmod 666 d/shared; " + look);
  output_of(
      as_user("recount exec --errors --data d --check 'cat f' -- sh -c 'echo new >>d/shared; sync "
              "d/shared'"));
  EXPECT_EQ(output_of(look), before);
}

TEST_P(Reruns, AreStoppedBeforeTheyChangeAFileThatTheFirstRunLeftAlone) {
  const auto run = [&](const std::string& script) {
    return sh(
        as_user("mkdir -p in; touch in/{1,2,3}; recount exec --json --errors --data d --check ls "
                "-- sh -c " +
                shell_quote(script)));
  };
  for (const char* takes : {"cp $next d; rm $next", "mv $next d"}) {
    expect_refusal(run(std::string("next=$(ls in/* | head -n 1); ") + takes + "; sync d"), 3,
                   "about to change " + path("in/2"));
    EXPECT_EQ(output_of("ls in | xargs"), "2 3\n");
  }
  EXPECT_EQ(run("rm -rf d.*; echo new >>d/f").status, GetParam().has_namespaces ? 0 : 3);
  EXPECT_EQ(output_of("cat d/f"), "old\nnew\n");
  EXPECT_THAT(
      summary_of(run("echo a >own; echo a >>d/f || { echo a >>in/1; echo a >made; }")).notes,
      ::testing::ElementsAre(HasSubstr("such as " + path("own"))));
}

TEST_P(Reruns, AnInterruptLosesNothingThatWasSavedMeanwhile) {
  sh(as_user(R"(
    mkfifo began
    recount exec --errors --jobs 1 --data d --timeout 1h --check 'test -s f' -- sh -c \
      'echo new >>d/f || { echo >began; tail -f /dev/null; }' &
    read a <began; echo hello >d/new; kill -TERM $!; wait $!)"));
  EXPECT_EQ(output_of("cat d/f d*/new"), "old\nnew\nhello\n");
}

TEST_P(Reruns, AProgramThatFailsInAUserNamespaceGetsNone) {
  const Ran ran = sh(as_user(
      "export OWNER=$(stat -c %u /); recount exec --json --errors --data d --check ls -- sh -c "
      "'test $(stat -c %u /) = $OWNER && echo new >>d/f'"));
  EXPECT_GT(summary_of(ran).coverage.failed_calls, 0U);
}

TEST_P(Reruns, APointOfTheProgramIsMadeToFail) {
  output_of("cp " + shell_quote(build_path("tests/recount_copier")) + " bin");
  const Ran ran =
      sh(as_user("recount exec --seed 1 --data d --point copy/write --fail point --check 'grep -q "
                 "old f' -- recount_copier d failed-point-is-ignored"));
  EXPECT_EQ(ran.status, 1) << ran;
  EXPECT_THAT(ran.out, HasSubstr("after a failed point copy/write"));
}

}  // namespace
}  // namespace recount::testing
