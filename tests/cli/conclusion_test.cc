// The words that a run ends with.

#include "base/error.h"
#include "tests/support/exec.h"

namespace recount::testing {
namespace {

class Ending : public ExecTest {
 protected:
  std::string conclusion(const std::string& command, int status = 0) {
    const Ran ran = sh("recount " + command);
    EXPECT_EQ(ran.status, status) << ran;
    return ran.out.substr(ran.out.rfind("\n\n"));
  }
};

TEST_F(Ending, ACleanRunSaysWhatHeldWhatWasReusedAfterWhichCrashesAndWhatItLeftOut) {
  const std::string text = conclusion("torture --seed 1 --crashes 2000 --workload basic");
  const torture::Summary summary = summary_of(sh("cat crashes/summary.json"));
  uint64_t after_power_loss = 0;
  for (const auto& [point, counts] : summary.points)
    after_power_loss += point.starts_with("power/") ? counts.window : 0;
  EXPECT_THAT(
      text, AllOf(HasSubstr("Result:  The promise held in every crash that was tried.\n"),
                  HasSubstr("disk model posix"),
                  HasSubstr(fmt::format("again after {} and {},",
                                        counted(summary.verdicts.window - after_power_loss, "kill"),
                                        counted(after_power_loss, "power loss"))),
                  HasSubstr("outside this sample, failing system calls (--errors), damaged files "
                            "(--damage) or concurrent"),
                  ::testing::ContainsRegex("\nCovered: 2000 crashes, [^\n]*: no violation\n$")));
}

TEST_F(Ending, ALongTableIsFoldedButForAPointWithAViolation) {
  const Ran ran =
      sh("recount torture --seed 1 --crashes 2000 --workload basic --bug commit-not-synced "
         "--keep-going --no-shrink");
  EXPECT_THAT(ran.out, AllOf(HasSubstr("\nrecovery/* "), Not(HasSubstr("\nrecovery/read/after")),
                             HasSubstr("\npower/statement "), HasSubstr("The promise is broken: "),
                             HasSubstr("`durable`"), HasSubstr("; planted bug commit-not-synced"),
                             Not(HasSubstr("held"))));
}

TEST_F(Ending, ThePromiseAndTheLimitsFollowTheOptions) {
  const std::string run = "torture --seed 1 --crashes 400 ";
  EXPECT_THAT(conclusion(run + "--flush-at-commit 2"),
              HasSubstr("Against power loss a commit does not count"));
  EXPECT_THAT(
      conclusion(run + "--policy strict --expect no-reuse --crash kill --errors --threads 2"),
      AllOf(HasSubstr("any reuse is a violation"), HasSubstr("counted no crash after which"),
            HasSubstr("did not try crashes outside this sample, power loss or damaged files"),
            Not(HasSubstr("disk model"))));
}

TEST_F(Ending, AScriptsFailingCallsCountAsTried) {
  EXPECT_THAT(conclusion("explore --errors --crashes 5 - <<<'DO 1'"), Not(HasSubstr("--errors")));
}

TEST_F(Ending, AProgramsFailingCallsAndSecondCrashesCountAsTried) {
  EXPECT_THAT(conclusion("exec --data d --errors --depth 2 --crashes 200 --check 'test -e f && "
                         "touch x' -- cp d/f d/g"),
              AllOf(Not(HasSubstr("--errors")), Not(HasSubstr("--depth"))));
}

TEST_F(Ending, ACleanStopIsNoKill) {
  write("s.sql", "CREATE TABLE t (id SERIAL); INSERT INTO t VALUES (); DELETE FROM t");
  EXPECT_THAT(
      conclusion("explore s.sql --policy mysql-5.7 --crash power"),
      AllOf(HasSubstr("after 1 clean stop and "), HasSubstr(" kills, failing system calls")));
}

TEST_F(Ending, AProgramIsPromisedOnlyWhatItWasJudgedBy) {
  EXPECT_THAT(
      conclusion("exec --data d --check 'test -e f' -- touch d/g"),
      AllOf(HasSubstr("Promise: The check passes after any crash.\n"), Not(HasSubstr("Reuse:")),
            Not(HasSubstr("sample")), HasSubstr("reuse of ids (--next-id)")));
  EXPECT_THAT(conclusion("exec --data d -- gzip d/f", 1),
              AllOf(HasSubstr("keeps a whole version"), HasSubstr("broke the rule `intact`")));
}

}  // namespace
}  // namespace recount::testing
