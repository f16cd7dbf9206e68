// Forged images, limits, and a machine that does not cooperate.

#include "base/error.h"
#include "base/text.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::testing {
namespace {

class Hardship : public ProgramTest {
 protected:
  void expect_one_line(const std::string& command, int status, const std::string& message) {
    const Ran ran = sh(command);
    EXPECT_EQ(ran.status, status) << command << "\n" << ran;
    EXPECT_THAT(ran.err, HasSubstr(message)) << command;
    EXPECT_EQ(std::count(ran.err.begin(), ran.err.end(), '\n'), 1) << ran.err;
  }

  // ASan reserves more address space than any such limit leaves.
  static std::string limited() { return is_sanitized() ? "" : "ulimit -v 900000 -s 1024 -t 20; "; }

  // The command sees a tmpfs with these options at `m`.
  static std::string with_mount(const std::string& options, const std::string& command) {
    return fmt::format(
        "mkdir -p m; unshare --map-root-user --mount bash -c {}",
        shell_quote(fmt::format("mount -t tmpfs -o {} tmpfs m && {}", options, command)));
  }
};

TEST_F(Hardship, AForgedImageIsRefusedBeforeAnythingIsWritten) {
  const std::map<std::string, std::string> forgeries{
      {"tar -cPf ../i --transform 's,^data/identity,data/../../escaped,' *", "leads outside"},
      {"tar -cPf ../i --transform \"s,^data/identity,$OLDPWD/escaped,\" *", "leads outside"},
      {"ln -s ../.. data/up; tar -cf ../i *", "data/up is a link or a device"},
      {"ln data/identity data/twin; tar -cf ../i *", "is a link or a device"},
      {"tar -cf ../i * -C / dev/null", "dev/null is a link or a device"},
      {"echo '{\"up\": \"../..\"}' >links.json; tar -cf ../i *", "its link up is not allowed"},
      {"tar -c *.json data/dictionary | head -c -14000 >../i", "shorter than it says"},
      {"truncate -s 100G data/huge; tar -cSaf ../i.tar.zst *; mv ../i.tar.zst ../i",
       "unpacks to more than 64 GiB"},
      {"sed -i 's/\"threads\": 1/&e99/' manifest.json; tar -cf ../i *",
       "a whole number in its range"},
      {"truncate -s 65G ../i", "larger than the limit of 64 GiB"},
      {"truncate -s 3G output; tar -cSaf ../i.tar.zst *; mv ../i.tar.zst ../i",
       "its output is larger than 2048 MiB"},
      {"printf '[%.0s' {1..100000} >history.json; tar -cf ../i *", "less deeply nested"},
      {R"(printf '["\\"]",%.0s' {1..100000} >history.json; tar -cf ../i *)", "less deeply nested"},
      {"sed -i 's/\"format\": 1/\"format\": 4/' manifest.json; tar -cf ../i *",
       "it has format version 4"}};
  for (const auto& [forgery, message] : forgeries) {
    output_of(
        "rm -rf u i; mkdir u; cd u; tar -xf "
        "\"$SRC/tests/fixtures/format-1/image-engine-kill.tar.zst\";" +
        forgery);
    for (const char* command : {"replay --extract out/d i", "inspect i", "shrink --out out i",
                                "report --html out/page i"}) {
      expect_one_line(limited() + "recount " + command, 2, message);
    }
    EXPECT_EQ(list_directory(path("")), (std::vector<std::string>{"i", "u"})) << forgery;
  }
}

TEST_F(Hardship, ADamagedImageIsRefusedOrIsTheSame) {
  const std::string bytes =
      read_file(source_path("tests/fixtures/format-1/image-engine-window.tar.zst"));
  const Tree data = torture::SqlImage::unpack(Blob(bytes), "").data;
  for (size_t i = 0; i < bytes.size(); ++i) {
    std::string flipped = bytes;
    flipped[i] = static_cast<char>(flipped[i] ^ (1 << i % 8));
    error_of([&] { EXPECT_EQ(torture::SqlImage::unpack(Blob(flipped), "").data, data) << i; });
    EXPECT_THAT(error_of([&] { torture::SqlImage::unpack(Blob(bytes.substr(0, i)), "it"); }),
                HasSubstr("not a usable crash image"))
        << i;
  }
}

TEST_F(Hardship, ShrinkRunsNoForeignStatementOnARealTargetAndSurvivesAnOddScenario) {
  const auto forge = [&](const std::string& name, const torture::Plan& plan) {
    auto image =
        torture::SqlImage::load(source_path("tests/fixtures/format-1/image-" + name + ".tar.zst"));
    image.scenario = {plan};
    image.trace.clear();
    write("i", pack(image).bytes());
  };
  forge("sqlite",
        {.steps = {{"1", fmt::format(R"(SELECT 'a\'; VACUUM INTO "{}"; --')", path("written"))}}});
  expect_one_line("recount shrink i", 2, "no workload makes");
  EXPECT_FALSE(exists(path("written")));
  forge("engine-kill", {.kill_point = torture::KillPoint{"recovery/read/after", 1, true}});
  expect_one_line("recount shrink i", 3, "do not lead to its finding");
}

TEST_F(Hardship, AnIgnoredSigchldDoesNotMakeEveryCheckPass) {
  EXPECT_EQ(sh("mkdir d; echo a >d/f; env --ignore-signal=CHLD recount exec --data d --check 'grep "
               "-q . f' -- sed -i s/a/b/ d/f")
                .status,
            1);
}

TEST_F(Hardship, AnImageKeepsLinksThatStayInsideAndNamesTheOthers) {
  EXPECT_THAT(sh("mkdir -p d/sub; echo a >d/f; ln -s ../f d/sub/in; ln -s ../../x d/sub/out;"
                 "recount exec --data d --check 'grep -q . f' -- sed -i s/a/b/ d/f")
                  .out,
              HasSubstr("the image lacks links that lead outside: sub/out\n"));
  output_of("recount replay crashes --check 'test -e sub/in'");
}

TEST_F(Hardship, TheNameOfADirectoryThatWasMadeBeforehandIsSyncedToo) {
  output_of(
      "mkdir d; recount exec --fs posix --data d --check 'test -d x || ! test -s "
      "\"$RECOUNT_OUTPUT\"' --"
      " sh -c 'mkdir d/x; ASAN_OPTIONS=detect_leaks=0 recount sql --data d/x -e \"SELECT 1\"' ");
}

TEST_F(Hardship, PastEachLimitTheRefusalIsClearAndNeedsLittle) {
  const auto repeated = [](const char* text, size_t times) {
    return join(std::vector<std::string>(times, text), "");
  };
  for (const auto& [script, message] : std::vector<std::pair<std::string, std::string>>{
           {"SELECT '" + std::string(65 << 20, 'x') + "'", "larger than 64 MiB"},
           {"SELECT " + repeated("(", 1'000'000), "nested more than 100 deep"},
           {"SELECT " + repeated("CASE WHEN 1 + ", 1000), "nested more than 100 deep"},
           {"SELECT " + repeated("CAST(1 = ", 1000), "nested more than 100 deep"},
           {"SELECT " + repeated("IF(1 IN (", 1000), "nested more than 100 deep"},
           {"SELECT " + repeated("1 | 1 & 1 + 1 * (", 1000), "nested more than 256 deep"},
           {"SELECT " + repeated("NOT ", 1'000'000), "nested more than 256 deep"},
           {"SELECT 1" + repeated("+1", 1'000'000), "nested more than 256 deep"},
           {"CREATE TABLE t (" + repeated("a", 65) + " INT)", "more than 64 characters"}}) {
    write("s.sql", script);
    expect_one_line(limited() + "recount sql s.sql", 1, message);
  }
  expect_one_line(limited() + "truncate -s 3G s.sql; recount sql s.sql", 2,
                  "larger than the limit of 2048 MiB");
  expect_one_line(limited() + "mkdir d; recount exec --data d --check true -- truncate -s 65G d/f",
                  3, "limit of 64 GiB");
}

TEST_F(Hardship, KeysFarLongerThanTheStoresAllowStayDistinct) {
  const std::string key(100'000, 'k');
  write(
      "s.sql",
      fmt::format("CREATE TABLE t (k LONGTEXT PRIMARY KEY); INSERT INTO t VALUES ('{0}a'), "
                  "('{0}b'); RESTART;\n"
                  "INSERT INTO t VALUES ('{0}a');\n#> ERROR 1062\nSELECT COUNT(*) FROM t;\n#> 2\n",
                  key));
  output_of(limited() + "recount sql --check s.sql");
}

TEST_F(Hardship, OnAFullDiskEveryAcknowledgedRowStays) {
  write("s.sql", "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);" +
                     join(std::vector<std::string>(
                              2000, "INSERT INTO t VALUES (); SELECT LAST_INSERT_ID();"),
                          "\n"));
  for (const std::string dictionary : {"lmdb", "rocksdb"}) {
    expect_one_line(
        with_mount("size=256k",
                   "{ recount sql -N --data m/d --dictionary " + dictionary +
                       " s.sql >ids; status=$?; rm -rf d; cp -r m/d d; exit $status; }"),
        1, "No space left on device");
    EXPECT_EQ(output_of("recount sql -N --data d -e 'SELECT COUNT(*) FROM t'"),
              output_of("tail -n 1 ids"));
  }
}

TEST_F(Hardship, AFullOrReadOnlyOutLosesNoFindingAndAFullScratchIsNoViolation) {
  const std::string torture = "recount torture --seed 1 --crashes 5000 --bug insert-not-logged";
  expect_one_line(with_mount("ro", torture + " --out m"), 2,
                  "cannot write to m: Read-only file system");
  expect_one_line(with_mount("size=4k", "echo >m/full; " + torture + " --out m >printed"), 1,
                  "No space left on device");
  EXPECT_THAT(read_file(path("printed")), HasSubstr("VIOLATION no-reuse"));
  for (const char* size : {"size=20k", "size=60k", "size=100k"}) {
    expect_one_line(with_mount(size, "TMPDIR=m recount torture --seed 1 --crashes 5000 --jobs 1"),
                    3, "No space left on device");
  }
}

TEST_F(Hardship, AClosedPipeIsOneLineAndCostsNoCommit) {
  expect_one_line(
      "mkfifo p; exec 3<>p 4>p 3<&-; recount sql --data d -e 'CREATE TABLE t (a INT); INSERT INTO "
      "t VALUES (1); SELECT 2' >&4",
      2, "cannot write to standard output: Broken pipe");
  EXPECT_EQ(output_of("recount sql -N --data d -e 'SELECT * FROM t'"), "1\n");
}

// The first holds the directory while it waits for its data file.
TEST_F(Hardship, ASecondProcessOnOneDirectoryIsTurnedAway) {
  expect_one_line(
      "mkfifo rows; recount sql --data d -e \"CREATE TABLE t (a INT); LOAD DATA INFILE 'rows' INTO "
      "TABLE t\" &\n"
      "exec 3>rows; recount sql --data d -e 'DROP TABLE t' || status=$?; echo 5 >&3; exec 3>&-; "
      "wait; exit $status",
      2, "d is in use by another process");
  EXPECT_EQ(output_of("recount sql -N --data d -e 'SELECT * FROM t'"), "5\n");
}

// Every process of the run holds the pipe, so reading it ends only when the last has died.
TEST_F(Hardship, WhenItIsKilledItsChildrenDieAndTheNextRunClearsItsScratch) {
  const std::string waits = "'exec 5>\"$ALIVE\"; sleep 1000 & echo >&5; wait'";
  for (const std::string& command :
       {"exec --data d --check true -- sh -c " + waits,
        "exec --timeout 1h --jobs 1 --data d --check " + waits + " -- touch d/f"}) {
    EXPECT_EQ(output_of("rm -rf *; mkdir -p d tmp/recount-mine; mkfifo alive; export "
                        "TMPDIR=$PWD/tmp ALIVE=$PWD/alive\n"
                        "recount " +
                        command +
                        " >/dev/null &\n"
                        "exec 3<alive; read -r <&3; kill -9 $!; timeout 60 cat <&3 || exit\n"
                        "recount sql -e 'DO 1'; ls tmp"),
              "recount-mine\n")
        << command;
  }
}

// On the larger disk, the check has made room again by the time that it ends.
TEST_F(Hardship, ACheckThatRunsOutOfScratchSpaceIsNoViolation) {
  for (const char* options : {"", "--isolate"}) {
    for (const char* size : {"size=1m", "size=40m"}) {
      expect_one_line(
          with_mount(size,
                     fmt::format("mkdir -p d; echo a >d/f; TMPDIR=m recount exec {} --jobs 1 "
                                 "--data d --check 'test -s f || {{ head -c 50M /dev/zero >g; "
                                 "status=$?; rm g; exit $status; }}' -- sh -c 'echo b >d/f'",
                                 options)),
          3, "the scratch directory is full");
    }
  }
  EXPECT_EQ(
      sh(with_mount("size=2m",
                    "TMPDIR=m recount exec --data d --check 'test -s f' -- sh -c 'echo b >d/f'"))
          .status,
      1);
}

}  // namespace
}  // namespace recount::testing
