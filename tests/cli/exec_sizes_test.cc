// exec on files and traces that do not fit the memory that it is given.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

class ExecSizes : public ExecTest {
 protected:
  // Of the largest process.
  void expect_peak_below(uint64_t mib) {
    if (is_sanitized()) return;
    EXPECT_LT(std::stoull(split(trim(read_file(path("peak"))), '\n').back()) >> 10, mib);
  }
  static constexpr const char* kMeasured = "env time --format %M --output peak recount ";
  static constexpr const char* kUnsafeSave = "sh -c 'echo new >d/t; mv d/t d/f'";
};

TEST_F(ExecSizes, NoCheckSeesWhatAnEarlierOneHasWrittenToALargeFile) {
  output_of("head -c 12M /dev/urandom >d/big; cp d/big first");
  const torture::Summary summary = summary_of(
      exec("--jobs 1 --crashes 12" +
               check("cmp big $HERE/first && grep Seccomp_filters /proc/self/status "
                     ">>$HERE/filters && "
                     "dd if=/dev/urandom of=big bs=5000 seek=$(($$ % 2600)) count=2 conv=notrunc"),
           "for i in $(seq 12); do echo $i >>d/f; done"),
      0);
  EXPECT_EQ(summary.crashes, 12);
  // The first few run free, and the rest are watched.
  EXPECT_EQ(output_of("tail -n 12 filters | uniq | wc -l"), "2\n");
}

TEST_F(ExecSizes, ACheckThatFailsOfBeingWatchedIsNoViolation) {
  output_of("head -c 12M /dev/urandom >d/big; grep Seccomp_filters /proc/self/status >filters");
  const Ran ran =
      exec("--jobs 1 --crashes 8" +
               check("grep Seccomp_filters /proc/self/status | cmp - $HERE/filters && echo >>big"),
           "for i in $(seq 8); do echo $i >>d/f; done");
  const torture::Summary summary = summary_of(ran, 0);
  EXPECT_EQ(summary.crashes, 8);
  EXPECT_THAT(summary.notes, ::testing::Contains(HasSubstr("later checks ran unwatched")));
}

TEST_F(ExecSizes, NorIsOneThatPassesWatchedAtFirst) {
  output_of("head -c 12M /dev/urandom >d/big; grep Seccomp_filters /proc/self/status >filters");
  const Ran ran =
      exec("--jobs 1 --crashes 12" +
               check("echo >>big; echo >>$HERE/runs; test $(wc -l <$HERE/runs) -lt 7 || "
                     "grep Seccomp_filters /proc/self/status | cmp - $HERE/filters"),
           "for i in $(seq 12); do echo $i >>d/f; done");
  EXPECT_THAT(summary_of(ran, 0).notes,
              ::testing::Contains(HasSubstr("later checks ran unwatched")));
}

TEST_F(ExecSizes, ARecordingThatClaimsEndlessListsIsRefusedAtOnce) {
  output_of(
      R"(printf '\1\200\200\200\200\200\1' >recording.bin; truncate -s 60G recording.bin; tar -cSf r recording.bin)");
  expect_refusal(sh("recount exec --recording r --check true"), 2, "it lists more than");
}

TEST_F(ExecSizes, AStartAndATraceOfManyMegabytesGoThroughARecordingAndAnImageInLittleMemory) {
  const std::string check_all = " --check \"grep -q . f && cmp big $PWD/d/big\"";
  output_of("head -c 100M /dev/urandom >d/big");
  EXPECT_EQ(sh(kMeasured + ("exec --seed 1 --jobs 1 --data d --save-recording r" + check_all) +
               " -- sh -c 'dd if=d/big of=d/log bs=100000 conv=fsync; echo new >d/t; mv d/t d/f'")
                .status,
            1);
  expect_peak_below(90);
  EXPECT_EQ(sh(kMeasured + ("exec --seed 1 --recording r --out again" + check_all)).status, 1);
  expect_peak_below(90);
  output_of(kMeasured + std::string("replay again --check \"cmp big $PWD/d/big && cmp big log\""));
  expect_peak_below(90);
}

TEST_F(ExecSizes, AHugeSparseFileKeepsItsHolesInStatesAndImages) {
  const std::string check_all =
      " --check 'test $(du -k sparse* | sort -n | tail -n 1 | cut -f 1) -lt 999 && "
      "test $(dd if=sparse bs=1 skip=4G count=4) = data && test $(stat -c %s sparse?) = 5368709120";
  output_of(
      "truncate -s 9G d/sparse; truncate -s 5G d/sparse$'\\xff'; "
      "printf data | dd of=d/sparse bs=1 seek=4G conv=notrunc");
  EXPECT_EQ(sh("recount exec --data d" + check_all + " && grep -q . f' -- " + kUnsafeSave).status,
            1);
  output_of("recount replay crashes" + check_all + "'");
  output_of("mkdir u; tar -C u -xf crashes/*.tar.zst; cd u/data; sh -c" + check_all.substr(8) +
            "'");
}

TEST_F(ExecSizes, AProgramMayWriteFarIntoASparseFileAndCutItAndGrowItAgain) {
  const Ran ran =
      exec("--fs posix --crashes 30" + check("test -s f"),
           "printf x | dd of=d/s bs=1 seek=40G conv=fsync; truncate -s 0 d/s; truncate -s 50G d/s");
  EXPECT_GT(summary_of(ran, 0).states, 3);
}

TEST_F(ExecSizes, TheHolesOfAMappedFileOutsideTakeNoMemory) {
  output_of(kMeasured +
            std::string("exec --data d --check true --crashes 2 -- sh -ec \"echo >>d/f; "
                        "/usr/sbin/xfs_io -f -c 'truncate 300m' -c fsync -c 'mmap -rw 0 300m' -c "
                        "'mwrite 5 1' -c 'msync -s 0 299m' outside\""));
  expect_peak_below(90);
}

TEST_F(ExecSizes, ATerminalShowsHowTheSetUpAndTheRecordingAreGettingOn) {
  // Each step waits until it has been shown.
  write("run",
        "recount exec --data d --check true --crashes 1 --setup 'read a <go' -- sh -c 'echo >>d/f; "
        "read a <go'");
  output_of(
      "mkfifo go shown; script -qefc 'sh run' /dev/null >shown & exec 3<shown\n"
      "for wanted in 'running --setup: ' 'recording: 1 operation, '; do\n"
      "  until [[ $line == *$wanted* ]]; do read -rd K line <&3 || exit; done; echo >go\n"
      "done; cat <&3; wait $!");
}

}  // namespace
}  // namespace recount::testing
