// `--damage`, and the rule `detects`.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

class Detects : public ExecTest {
 protected:
  Ran save(const std::string& command) {
    return exec("--damage --keep-going --crashes 150" +
                    check("[ $RECOUNT_CRASH != damage ] && cat f || { " + command + "; }"),
                "rm -f d/sum; seq 2000 >d/f; cksum <d/f >d/sum");
  }
  torture::Summary torture(const std::string& options, int status = 0) {
    return summary_of(sh("recount torture --json --seed 1 --damage --keep-going " + options),
                      status);
  }
};

TEST_F(Detects, ACheckSaysByItsStatusThatItHasNoticed) {
  const torture::Summary summary =
      summary_of(save(R"sh([ "$(cksum <f)" = "$(cat sum)" ] || exit 65; seq 2000 | cmp - f)sh"));
  EXPECT_GT(summary.damage.at("reported"), 0U);
  for (const char* point : {"flip", "zero", "garble", "cut", "unreadable"})
    EXPECT_TRUE(summary.points.contains(fmt::format("damage/{}", point))) << point;
  EXPECT_EQ(summary.crashes, summary.coverage.damaged_states + summary.coverage.kill_states +
                                 summary.coverage.power_states);
}

TEST_F(Detects, WrongDataIsAFindingWhoseImageReplays) {
  const std::string command = "cat f >/dev/null || exit 65; seq 2000 | cmp - f";
  const torture::Finding finding = violation_in(summary_of(save(command), 1));
  EXPECT_EQ(finding.rule, torture::Rule::detects);
  EXPECT_EQ(finding.title, "wrong data with no error after damage to f");
  EXPECT_THAT(finding.explanation, HasSubstr("after a clean stop"));
  EXPECT_EQ(sh("recount replay " + finding.image + check(command)).status, 1);
  output_of("recount replay " + finding.image + check("seq 2000 | cmp - f || exit 65"));
  EXPECT_EQ(sh("recount shrink " + finding.image).status, 2);
}

TEST_F(Detects, AReadThatFailsFailsAgainInAReplay) {
  const std::string command = R"sh(cat f >/dev/null && exit 65; exit 1)sh";
  const torture::Finding finding = violation_in(
      summary_of(exec("--damage --crashes 150" + check("cat f >/dev/null"), "seq 2000 >d/f"), 1));
  EXPECT_EQ(finding.title, "wrong data with no error after a failed read of f");
  EXPECT_EQ(sh("recount replay " + finding.image + check(command)).status, 1);
}

TEST_F(Detects, ALowerCounterIsNamedAsThat) {
  EXPECT_THAT(summary_of(exec("--damage --crash kill --keep-going --crashes 150 --next-id "
                              "'n=$(cat n 2>/dev/null | tr -cd 0-9); expr 0$n + 1'",
                              "printf 777 >d/n; echo 777"),
                         1)
                  .findings,
              ::testing::Contains(::testing::Field(
                  &torture::Finding::title, "a lower counter with no error after damage to n")));
}

TEST_F(Detects, WhatClaimsNothingIsOnlyCounted) {
  for (const char* target : {"lmdb", "sqlite --set synchronous=EXTRA"})
    EXPECT_GT(torture(fmt::format("--crashes 600 --timeout 3s --target {}", target))
                  .damage.at("unnoticed"),
              0U);
}

TEST_F(Detects, AStoreThatSaysChecksumsIsHeldToThat) {
  const std::string driver =
      shell_quote(build_path("tests/sqlite_driver")) + " | sed -u '1s/$/ checksums/'";
  EXPECT_EQ(violation_in(torture("--crashes 600 --driver " + shell_quote(driver), 1)).rule,
            torture::Rule::detects);
}

TEST_F(Detects, TheEngineNoticesAllButWhatMakesLmdbFault) {
  for (const char* options : {"--dictionary rocksdb", "--known $SRC/known/engine.txt"}) {
    const torture::Summary summary = torture(
        fmt::format("--workload basic --crashes {} {}", is_sanitized() ? 300 : 2500, options));
    EXPECT_GT(summary.damage.at("reported"), 0U);
  }
}

TEST_F(Detects, ExploreDamagesWhatItsScriptHasLeft) {
  write("s.sql", "CREATE TABLE t (id SERIAL); INSERT INTO t VALUES (), ();");
  write("s.txt", "put 61 62\n");
  for (const char* script : {"--dictionary rocksdb s.sql", "--target lmdb --timeout 3s s.txt"}) {
    EXPECT_GT(summary_of(sh(fmt::format("recount explore --json --seed 1 --damage --crashes 200 {}",
                                        script)))
                  .coverage.damaged_states,
              0U);
  }
}

TEST_F(Detects, ItNeedsACheckAndACleanEnd) {
  expect_refusal(exec("--damage", "echo >d/f"), 2, "--damage needs a command");
  expect_refusal(exec("--damage" + check("ls"), "rm d/f"), 3,
                 "no clean stop with a file to damage");
}

}  // namespace
}  // namespace recount::testing
