// Reads, opens, closes and a program's own points that fail, and `--fail`.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

class FailingCalls : public ExecTest {
 protected:
  Ran copy(const std::string& options, const std::string& mistake = "") {
    return exec(options + check("grep -q old f"),
                fmt::format("{} d {}", shell_quote(build_path("tests/recount_copier")), mistake));
  }
  std::string explanation_of(const std::string& options, const std::string& mistake) {
    return violation_in(summary_of(copy(options, mistake), 1)).explanation;
  }
};

TEST_F(FailingCalls, AProgramThatHeedsThemAllPasses) {
  EXPECT_GE(summary_of(copy("--errors --point '*'")).coverage.failed_calls, 10U);
}

TEST_F(FailingCalls, AFailedReadIsNotTheEndOfTheFile) {
  EXPECT_THAT(explanation_of("--errors", "failed-read-is-the-end"),
              AllOf(HasSubstr("after a failed read of f"), HasSubstr("EIO from read of f")));
}

TEST_F(FailingCalls, ASyncDoesNotMakeUpForAFailedClose) {
  EXPECT_THAT(explanation_of("--fail close", "failed-close-is-ignored"),
              HasSubstr("EIO from close of new"));
}

TEST_F(FailingCalls, AShellLosesNothingByClosingWhatItHasNotWrittenThrough) {
  summary_of(exec("--fail close" + check("! grep -q saved $RECOUNT_OUTPUT || grep -q one f"),
                  "echo one >>d/f && echo two >>d/f && sync d/f && echo saved"));
}

TEST_F(FailingCalls, FailKeepsToItsKindsAndFiles) {
  const auto failed_calls = [&](const std::string& option) {
    return summary_of(copy("--fail " + option, "failed-close-is-ignored")).coverage.failed_calls;
  };
  EXPECT_EQ(failed_calls("sync"), 1U);
  EXPECT_EQ(failed_calls("sync,read:f --fail open:/f"), 2U);
  expect_refusal(copy("--fail 'sync:*.log'"), 3, "--fail was asked for, and no call was made");
  expect_refusal(copy("--fail synk"), 2, "sync");
  expect_refusal(copy("--fail sync:"), 2, "no glob");
}

TEST_F(FailingCalls, TheyComeInARecordedRecoveryToo) {
  const std::string recovery = check(shell_quote(build_path("tests/recount_copier")) +
                                     " . failed-read-is-the-end; grep -q old f");
  summary_of(exec("--depth 2" + recovery, "echo >d/g"));
  EXPECT_THAT(finding_of("--depth 2 --fail read --crashes 200" + recovery, "echo >d/h").title,
              HasSubstr("in recovery, after a failed read"));
}

TEST_F(FailingCalls, EachPassOfAPointIsCrashedAndAFindingNamesTheLast) {
  const torture::Summary summary = summary_of(copy("--point 'copy/*'"));
  EXPECT_THAT(summary.notes,
              ::testing::Contains("Points passed: copy/renamed (1), copy/write (1)."));
  EXPECT_GT(summary.points.at("copy/write").ok, 0U);
  EXPECT_GT(summary.points.at("copy/renamed").ok, 0U);
  expect_refusal(copy("--point 'kopy/*'"), 3, "It has passed copy/renamed, copy/write");
  expect_refusal(exec("--point '*'", "echo >d/g"), 3, "It has passed none");
  EXPECT_THAT(explanation_of("--point '*'", "no-sync"), HasSubstr("had passed is copy/renamed"));
}

TEST_F(FailingCalls, APointIsMadeToFail) {
  EXPECT_THAT(explanation_of("--point copy/write --errors", "failed-point-is-ignored"),
              HasSubstr("after a failed point copy/write"));
}

TEST_F(FailingCalls, ADatabaseAndAStoreMeetThemAsTheyRecover) {
  for (const char* target : {"--dictionary lmdb", "--dictionary rocksdb", "--target lmdb",
                             "--target sqlite --set synchronous=EXTRA"}) {
    const torture::Summary summary = summary_of(sh(fmt::format(
        "recount torture --json --seed 1 --crash kill --crashes 200 --fail read,open {}", target)));
    EXPECT_GT(summary.coverage.failed_calls, 0U) << target;
  }
}

}  // namespace
}  // namespace recount::testing
