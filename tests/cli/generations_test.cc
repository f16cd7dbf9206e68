// `exec --generations`, and what a check is told of the crash.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

class Generations : public ExecTest {
 protected:
  // A log that is read up to its first bad line.
  static std::string holds_every_key() {
    return check(R"(tr '\0' '?' <f | sed -n '/^[a-z][a-z0-9]*$/!q; p' >keys
                    for key in $(cat $RECOUNT_OUTPUT); do grep -qx $key keys || exit 1; done)");
  }
  static constexpr const char* kAppends =
      "for i in 1 2; do k=g${RECOUNT_GENERATION}k$i; echo $k >>d/f && sync d/f && echo $k; done";
};

TEST_F(Generations, ATornTailThatIsLeftShowsOnlyWhenTheProgramGoesOn) {
  summary_of(exec("--depth 2 --crashes 100" + holds_every_key(), kAppends));
  write("d/f", "old\n");
  const torture::Finding finding = finding_of("--generations 2" + holds_every_key(), kAppends);
  EXPECT_THAT(finding.explanation,
              AllOf(HasSubstr("after an earlier crash"), HasSubstr("and in generation 2")));
  EXPECT_EQ(read_file(path("d/f")), "old\ng1k1\ng1k2\n");
  EXPECT_EQ(sh("recount replay " + finding.image + holds_every_key()).status, 1);
  EXPECT_EQ(
      output_of("recount replay --run 'echo $RECOUNT_GENERATION $RECOUNT_CRASH' " + finding.image),
      "2 power\n");
}

TEST_F(Generations, AResumeThatCutsTheTailPassesThroughThree) {
  const std::string resume = fmt::format(
      R"(whole=$(tr '\0' '?' <d/f | sed -n '/^[a-z][a-z0-9]*$/!q; p' | wc -c)
         truncate -s $whole d/f && sync d/f && {})",
      kAppends);
  const torture::Summary summary = summary_of(
      exec("--generations 3 --crashes 200 --resume " + shell_quote(resume) + holds_every_key(),
           kAppends));
  EXPECT_EQ(summary.coverage.generations, 3U);
}

TEST_F(Generations, ALeftoverFileIsAmongTheFirstStatesToGoOnFrom) {
  const std::string script =
      "for i in $(seq 30); do echo $i >>d/log; done; "
      "echo new >>d/f.tmp && sync d/f.tmp && mv d/f.tmp d/f";
  EXPECT_THAT(
      finding_of("--crash kill --generations 2 --crashes 24" + check("[ $(wc -l <f) = 1 ]"), script)
          .title,
      HasSubstr("after an earlier crash"));
}

TEST_F(Generations, WhatAKillHasLeftUnsyncedIsStillLostLater) {
  EXPECT_THAT(finding_of("--resume 'if grep -qs new d/g; then echo saved; fi'" +
                             check("! grep -q saved $RECOUNT_OUTPUT || grep -q new g"),
                         "echo new >d/g && sync d/g d && echo saved")
                  .explanation,
              HasSubstr("and in generation 2, power loss"));
}

TEST_F(Generations, AProgramMustNotDieOfWhatACrashHasLeft) {
  EXPECT_EQ(finding_of("--generations 2" + check("cat f"),
                       "[ ! -e d/lock ] || kill -SEGV $$; : >d/lock; rm d/lock")
                .rule,
            torture::Rule::survives);
}

TEST_F(Generations, OneCheckHoldsAKillAndAPowerLossToDifferentPromises) {
  const std::string only_kills =
      check("[ $RECOUNT_CRASH = power ] || ! grep -q saved $RECOUNT_OUTPUT || grep -q new f");
  summary_of(exec("--generations 2" + only_kills, "echo new >>d/f; echo saved"));
  write("d/f", "old\n");
  // A later power loss leaves the very files of the kill that fails.
  EXPECT_THAT(finding_of(only_kills, "echo saved; echo new >>d/f; echo done").explanation,
              HasSubstr("crash:     kill"));
}

TEST_F(Generations, TheyNeedACommandThatJudges) {
  expect_refusal(exec("--generations 2", "echo >d/f"), 2, "--generations needs a command");
  expect_refusal(exec("--resume ''" + check("cat f"), "echo >d/f"), 2, "the command is empty");
}

}  // namespace
}  // namespace recount::testing
