// Programs whose verdicts depend on what a real disk does, and --confirm, which asks one.

#include "faults/device/real_file_system.h"
#include "tests/support/as_users.h"

namespace recount::testing {
namespace {

// d/a and d/b hold 16 KiB of "o", and `new` as many of "n". d/u has as many that are only
// allocated.
class DirectWrites : public ProgramTest {
 protected:
  void SetUp() override {
    if (in_place("mkdir d; head -c 16384 /dev/zero | tr '\\0' n >new; tr n o <new | tee d/a >d/b; "
                 "dd if=new of=probe bs=16k oflag=direct; fallocate -l 16384 d/u; sync -f d")
            .status != 0)
      GTEST_SKIP() << "the scratch disk takes no direct writes";
  }

  Ran in_place(const std::string& script) {
    return sh(fmt::format("cd {}; {}", shell_quote(disk_.root()), script));
  }
  Ran exec(const std::string& options, const std::string& check, const std::string& script) {
    return in_place(fmt::format(
        "put='dd if=new bs=16k oflag=direct status=none' recount exec --json --seed 1 --data d {} "
        "--check {} -- sh -c {}",
        options, shell_quote(check), shell_quote(script)));
  }

  static constexpr const char* kNewOnceDone = "! grep -q done $RECOUNT_OUTPUT || ! grep -q o a";

 private:
  const Scratch disk_{Scratch::Medium::disk};
};

TEST_F(DirectWrites, AShortOneStaysAligned) {
  for (const char* size : {"512", "1536", "12288"}) {
    const Ran ran = exec(
        "--fail write", "cat a",
        fmt::format(
            "dd if=new of=d/g bs={} count=1 oflag=direct 2>&1 | grep Invalid && kill -SEGV $$; :",
            size));
    EXPECT_GT(summary_of(ran).coverage.failed_calls, 0U);
  }
}

TEST_F(DirectWrites, AnotherFilesSyncCoversAnOverwriteButNotAFirstWrite) {
  const std::string then_other = " conv=notrunc; $put of=d/b conv=notrunc,fdatasync; echo done";
  EXPECT_TRUE(summary_of(exec("", kNewOnceDone, "$put of=d/a" + then_other)).exhaustive);
  const Ran first =
      exec("", "! grep -q done $RECOUNT_OUTPUT || grep -q n u", "$put of=d/u" + then_other);
  EXPECT_THAT(violation_in(summary_of(first, 1)).explanation, Not(HasSubstr("volatile cache")));
}

TEST_F(DirectWrites, AFirstOneDoesNotTear) {
  EXPECT_TRUE(summary_of(exec("", "! grep -q n u || test $(tr -dc n <u | wc -c) = 16384",
                              "$put of=d/u conv=notrunc,fsync"))
                  .exhaustive);
}

TEST_F(DirectWrites, AFindingSaysIfItNeedsTheDisksCache) {
  EXPECT_THAT(
      violation_in(summary_of(exec("", kNewOnceDone, "$put of=d/a conv=notrunc; echo done"), 1))
          .explanation,
      HasSubstr("this needs a disk with a volatile cache"));
  // The power can fail in the middle of a write on any disk.
  EXPECT_THAT(violation_in(summary_of(exec("", "! grep -q o b || ! grep -q n b",
                                           "$put of=d/b conv=notrunc; echo done"),
                                      1))
                  .explanation,
              Not(HasSubstr("volatile cache")));
}

TEST_F(DirectWrites, TheFlagSMakesAPlainWriteDurable) {
  if (in_place("chattr +S d/a").status != 0) GTEST_SKIP() << "the scratch disk has no such flag";
  const std::string script = "dd if=new of=d/a bs=16k conv=notrunc status=none; echo done";
  EXPECT_EQ(exec("", kNewOnceDone, script).status, 0);
  EXPECT_EQ(in_place("tr n o <new >d/a").status, 0);
  EXPECT_EQ(exec("--fs posix", kNewOnceDone, script).status, 1);
}

using Replacing = ExecTest;

TEST_F(Replacing, OnExt4LeavesZerosButNeverAnEmptyFile) {
  EXPECT_TRUE(summary_of(exec(check("test -s f"), "sed -i s/o/n/ d/f")).exhaustive);
  EXPECT_THAT(finding_of("", "sed -i s/d/t/ d/f").message, HasSubstr("f "));
  EXPECT_THAT(finding_of("--fs xfs", "sed -i s/l/x/ d/f").message, HasSubstr("f is empty"));
}

class Confirm : public ExecTest {
 protected:
  void SetUp() override {
    if (const auto obstacle = faults::obstacle_to_running(faults::FileSystem::ext4))
      GTEST_SKIP() << *obstacle;
  }
};

TEST_F(Confirm, TheFindingItsImageAndThePageSayWhereItWasReproduced) {
  const torture::Finding found = finding_of("--confirm", "gzip d/f");
  EXPECT_EQ(found.confirmed, true);
  const auto says_so = ::testing::ContainsRegex("confirmed on ext4, Linux [0-9]+\\.[0-9]+");
  EXPECT_THAT(found.explanation, says_so);
  EXPECT_THAT(sh("recount replay " + found.image).out, says_so);
  EXPECT_THAT(output_of("finds recount report crashes --html page >/dev/null; cat page"), says_so);
}

// No real file system shows garbage, so nothing may stand in for it.
TEST_F(Confirm, AStateOfTheModelAloneIsNotReproducedAndTheStatusStays) {
  const torture::Finding found =
      finding_of("--confirm --fs posix" + check(R"(! tr -d 'oldnew\n\0' <f | LC_ALL=C grep -aq .)"),
                 "echo new >>d/f");
  EXPECT_EQ(found.confirmed, false);
  for (const char* name : {"ext4", "xfs", "btrfs"})
    EXPECT_THAT(found.explanation, ::testing::ContainsRegex(fmt::format(
                                       "not reproduced in [1-9][0-9]* states? on {}", name)));
}

TEST_F(Confirm, ServesDatabasesToo) {
  const Ran lost = sh("recount torture --json --seed 1 --target sqlite --confirm");
  EXPECT_EQ(violation_in(summary_of(lost, 1)).confirmed, true);
}

using ConfirmAsUser = AsUsers;

TEST_P(ConfirmAsUser, SaysWhatItLacksBeforeTheRunAndKeepsTheStatus) {
  const Ran ran =
      sh(as_user("recount exec --json --confirm --data d -- sh -c 'echo runs >&2; gzip d/f'"));
  EXPECT_EQ(violation_in(summary_of(ran, 1)).confirmed, std::nullopt);
  EXPECT_THAT(ran.err,
              ::testing::ContainsRegex("--confirm cannot use ext4: .*(root|libfuse3).*runs"));
}

INSTANTIATE_TEST_SUITE_P(, ConfirmAsUser, ::testing::Values(User{.has_namespaces = true}),
                         [](const auto& /*test*/) { return "WithoutRoot"; });

}  // namespace
}  // namespace recount::testing
