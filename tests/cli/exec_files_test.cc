// `recount exec` on what programs do to files besides plain writes.

#include "base/text.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

using ::testing::ElementsAre;

constexpr const char* kSaved = "grep -q new f || ! test -s $RECOUNT_OUTPUT";

// Each starts where d/f holds "old".
struct Case {
  const char* name;
  int status;
  const char* set_up;
  const char* program;
  const char* check;
  const char* options = "";
};

constexpr const char* kPosix = "--fs posix";

// clang-format off
const auto kCases = std::to_array<Case>({
  {"AnAppendStopsAtABlock", 1, ": >d/log", "dd if=/dev/zero of=d/log bs=6000 count=1 conv=fsync",
   "test $(($(wc -c <log) % 6000)) = 0"},
  {"ASynchronousWriteTears", 1, "head -c 8192 /dev/zero >d/f; tr '\\0' x <d/f >x",
   "dd if=x of=d/f bs=8192 oflag=sync conv=notrunc", "test $(($(tr -cd x <f | wc -c) % 8192)) = 0"},
  {"ASynchronousWriteKeepsANewName", 0, "rm d/f", "echo new | dd of=d/f oflag=sync; echo saved", kSaved},
  {"FdatasyncDoesNotCoverARename", 1, ":", "echo new >d/t; sync -d d/t; mv d/t d/f; sync -d d/f; echo saved", kSaved},
  {"ButItDoesOnXfs", 0, ":", "echo new >d/t; sync -d d/t; mv d/t d/f; sync -d d/f; echo saved", kSaved, "--fs xfs"},
  {"AFileGoesOutAndComesBack", 1, ":", "echo new >d/t; mv d/t x; mv x d/f", "grep -q . f"},
  {"AFilePassesThroughAnIgnoredName", 1, ":", "echo new >d/t; mv d/t d/t.tmp; mv d/t.tmp d/f", "grep -q . f",
   "--ignore '*.tmp'"},
  {"AFileComesInInOneStep", 0, "echo new >x", "mv x d/f", "test \"$(ls -A)\" = f", kPosix},
  {"AnAppendOutsideLeavesTheRest", 0, "echo old >x", "echo more >>x; mv x d/f", "grep -q old f"},
  {"AnOverwriteOutsideIsOldOrNew", 0, "echo abc >x", "echo new | dd of=x conv=notrunc; mv x d/f",
   "grep -qE 'old|abc|new' f"},
  {"AnOverwriteOutsideCanBeLost", 1, "echo abc >x", "echo new | dd of=x conv=notrunc; mv x d/f; sync d; echo saved", kSaved},
  {"ATruncationOutsideCanBeLost", 1, "echo new junk >x", "truncate -s 3 x; mv x d/f; sync d; echo saved",
   "! grep -q junk f", kPosix},
  {"AModeOutsideCanBeLost", 1, "echo new >x", "chmod 700 x; sync -d x; mv x d/f; sync d; echo saved",
   "grep -q old f || test -x f", kPosix},
  {"AReplacedNameOutsideStays", 0, "mkdir x; echo 1 >x/a", "echo 2 >x/b; sync x/b; mv x/b x/a; mv x d/v",
   "! test -d v || test -s v/a", kPosix},
  {"ADirectoryComesInWhole", 0, "mkdir x; echo 1 >x/a", "mv x d/v; sync d; echo saved",
   "! test -s $RECOUNT_OUTPUT || test -f v/a", kPosix},
  {"ButNotWithNamesThatWereNotSynced", 1, ":", "mkdir x; echo 1 >x/a; sync x/a; mv x d/v; sync d; echo saved",
   "! test -s $RECOUNT_OUTPUT || test -f v/a", kPosix},
  {"ADirectoryGoesOutAndComesBack", 0, "mkdir d/s; echo 1 >d/s/a", "mv d/s s; echo 2 >s/b; mv s d/t",
   "! test -d s -a -d t && { ! test -d t || test -s t/a; }", kPosix},
  {"ARenameEndsWhatIsIgnored", 1, "mkdir d/tmp", "echo new >d/tmp/a; mv d/tmp d/v", "! test -e v/a || test -s v/a",
   "--ignore 'tmp/*'"},
  {"NoDirectoryGoesIntoItsChild", 0, "mkdir -p d/a/b; echo keep >d/a/k", "mv d/a/b d/b; mv d/a d/b/a",
   "find . -name k | grep -q k", kPosix},
  {"NoFileGoesIntoALostDirectory", 0, ":", "mkdir d/n; mv d/f d/n/f; sync d/n", "test -s f || test -s n/f", kPosix},
  {"NoDirectoryTakesItsFilesWithIt", 0, "mkdir d/a d/b; mv d/f d/a", "mv d/a/f d/b/f; rmdir d/a; sync d",
   "test -s a/f || test -s b/f", kPosix},
  {"AFileGoesIntoARenamedDirectory", 0, "mkdir -p d/a/sub; echo new >x", "mv d/a d/b; mv x d/b/sub/x", "! test -e a/sub/x"},
  {"TheDirectoryIsMadeAnew", 0, ":", "rm -r d; mkdir d; echo new >d/f; sync d/f d .; echo saved", kSaved, kPosix},
  {"AndThenItsParentNeedsASync", 1, ":", "mv d e; mkdir d; echo new >d/f; sync d/f d; echo saved", kSaved, kPosix},
  {"AHardLinkIsRemoved", 0, "ln d/f d/g", "rm d/f", "grep -q old g"},
  {"HardLinksStayOneFile", 0, "ln d/f d/g", "echo more >>d/f", "test f -ef g"},
  {"AModeIsKept", 0, "chmod 600 d/f; chmod 750 d", "echo more >>d/f", "test \"$(stat -c %a f . | xargs)\" = '600 750'"},
  {"AModeIsKeptInARenamedDirectory", 0, ":", "mkdir d/t; echo true >d/t/run; chmod +x d/t/run; sync d/t/run d/t; mv d/t d/v",
   "! test -e v || v/run"},
  {"FdatasyncDoesNotCoverAMode", 1, ":", "chmod 600 d/f; sync -d d/f; echo saved",
   "test $(stat -c %a f) = 600 || ! test -s $RECOUNT_OUTPUT"},
  {"AWriteGivesItsTime", 0, "touch -d 2020-01-01 d/f x", "echo new >>d/f", "! grep -q new f || test f -nt $HERE/x"},
  {"ATimeCanBeKeptAndItsDataLost", 1, "touch -d 2020-01-01 x", "echo new | dd of=d/f conv=notrunc; touch -r x d/f",
   "grep -q new f || test f -nt $HERE/x"},
  {"TarFindsItsFilesAsItLeftThem", 0,
   "mkdir -p s/sub; echo a >s/a; chmod 400 s/a; ln -s a s/l; ln s/a s/sub/h; touch -d 2020-01-01 s/a; tar cf a.tar -C s .",
   "tar xf a.tar -C d; sync -f d; echo done", "! test -s $RECOUNT_OUTPUT || tar df $HERE/a.tar"},
  {"SqliteKeepsItsWalCommits", 0, "sqlite3 d/db 'pragma journal_mode=wal; create table t(v)'",
   "stdbuf -oL sqlite3 d/db 'pragma synchronous=full' 'insert into t values(1)' 'select 1'",
   "test $(sqlite3 db 'select count(*) from t') -ge $(wc -l <$RECOUNT_OUTPUT)", "--crashes 150"},
  {"ButNotAtNormal", 1, "sqlite3 d/db 'pragma journal_mode=wal; create table t(v)'",
   "stdbuf -oL sqlite3 d/db 'pragma synchronous=normal' 'insert into t values(1)' 'select 1'",
   "test $(sqlite3 db 'select count(*) from t') -ge $(wc -l <$RECOUNT_OUTPUT)", "--crashes 150"},
  {"LmdbKeepsItsCommits", 0, "printf 'a\\nold\\n' | mdb_load -T d", "$HELPERS/recount_lmdb_put d b new; echo saved",
   "mdb_dump -p . | grep -q new || { ! test -s $RECOUNT_OUTPUT && mdb_dump -p . | grep -q old; }", "--crashes 150"},
});
// clang-format on

class ExecFiles : public ProgramTest {
 protected:
  ExecFiles() {
    make_directories(path("d"));
    write("d/f", "old\n");
  }

  Ran exec(const std::string& check, const std::string& program, const std::string& options = "") {
    return sh(fmt::format(
        "HERE=$PWD HELPERS={} {}exec --json --seed 1 --data d {} --check {} -- sh -ec {}",
        shell_quote(build_path("tests")), recount_, options, shell_quote(check),
        shell_quote(program)));
  }

  // From here on, with copies of the programs that such a user can reach.
  void give_up_root() {
    output_of(fmt::format(
        "cp {} {} . && chmod 755 .. && if ((EUID == 0)); then chown -R 65534 .; fi",
        shell_quote(build_path("recount")), shell_quote(build_path("tests/recount_saver"))));
    recount_ =
        "$( ((EUID == 0)) && echo setpriv --reuid=65534 --regid=65534 --clear-groups) ./recount ";
  }

 private:
  std::string recount_ = "recount ";
};

class ExecCase : public ExecFiles, public ::testing::WithParamInterface<size_t> {};

TEST_P(ExecCase, GivesItsStatus) {
  const Case& given = kCases.at(GetParam());
  output_of(given.set_up);
  const torture::Summary summary =
      summary_of(exec(given.check, given.program, given.options), given.status);
  EXPECT_GT(summary.states, given.status == 0 ? 1U : 0U);
  EXPECT_THAT(summary.notes, ::testing::IsEmpty());
}

INSTANTIATE_TEST_SUITE_P(, ExecCase, ::testing::Range(size_t{0}, kCases.size()),
                         [](const auto& test) { return kCases.at(test.param).name; });

TEST_F(ExecFiles, AMissingSyncIsFoundInMmapAioAndUringWithoutRoot) {
  give_up_root();
  for (const std::string way : {"mmap", "aio", "io_uring"}) {
    write("d/f", "old\n");
    EXPECT_THAT(violation_in(summary_of(exec(kSaved, "./recount_saver " + way + " no-sync d/f"), 1))
                    .explanation,
                AllOf(HasSubstr("write to f (3 bytes at 0) is lost"), HasSubstr("fsync f before")))
        << way;
    write("d/f", "old\n");
    const torture::Summary clean = summary_of(exec(kSaved, "./recount_saver " + way + " sync d/f"));
    EXPECT_EQ(clean.exhaustive, way != "mmap");
    EXPECT_EQ(join(clean.coverage.unobserved, ""),
              way == "mmap" ? "stores to f between system calls" : "");
  }
  const Ran refused = exec(kSaved, "./recount_saver sqpoll sync d/f");
  EXPECT_EQ(refused.status, 3);
  EXPECT_THAT(refused.err, HasSubstr("SQPOLL"));
}

TEST_F(ExecFiles, FilesThatTheirOwnerCannotReadAreKeptWithoutRoot) {
  give_up_root();
  EXPECT_TRUE(
      summary_of(
          exec("! test -s $RECOUNT_OUTPUT || test \"$(stat -c %a w s | xargs)\" = '200 0'",
               "mkdir d/s; echo a >d/s/a; chmod 0 d/s; umask 577; echo new >d/w; sync; echo saved"))
          .exhaustive);
  EXPECT_EQ(output_of("stat -c %a d/w d/s"), "200\n0\n");
}

TEST_F(ExecFiles, AnImageKeepsModesTimesAndHardLinksButNoSetIdBit) {
  output_of("echo x >d/g; ln d/g d/h; chmod 4750 d/g; touch -d @1000000000.5 d/g; chmod 710 d");
  const std::string image = violation_in(summary_of(exec("test -s f", "echo new >d/f"), 1)).image;
  sh("recount replay --check true --extract copy " + image);
  EXPECT_EQ(output_of("stat -c '%a %h %.1Y' copy/h; stat -c %a copy"), "750 2 1000000000.5\n710\n");
}

TEST_F(ExecFiles, ALinkThatLeadsWritesOutsideGetsANote) {
  output_of("mkdir elsewhere; ln -s ../elsewhere d/wal; ln -s /bin d/unused");
  const torture::Summary summary = summary_of(exec("true", "echo a >d/wal/1; echo b >>d/f"));
  EXPECT_THAT(summary.notes,
              ElementsAre(HasSubstr("The symbolic link wal leads out of the directory")));
  EXPECT_FALSE(summary.exhaustive);
  EXPECT_THAT(exec("true", "echo b >>d/wal/1").err,
              HasSubstr("changed nothing in d. The symbolic link wal"));
}

}  // namespace
}  // namespace recount::testing
