// Forged images, limits, and a machine that does not cooperate.

#include "base/error.h"
#include "base/text.h"
#include "tests/support/program.h"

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
       "unpacks to more than 2048 MiB"},
      {"truncate -s 3G ../i", "larger than the limit of 2048 MiB"},
      {"printf '[%.0s' {1..100000} >history.json; tar -cf ../i *", "less deeply nested"},
      {"sed -i 's/\"format\": 1/\"format\": 2/' manifest.json; tar -cf ../i *",
       "it has format version 2"}};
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

TEST_F(Hardship, PastEachLimitTheRefusalIsClearAndNeedsLittle) {
  const auto repeated = [](const char* text, size_t times) {
    return join(std::vector<std::string>(times, text), "");
  };
  for (const auto& [script, message] : std::vector<std::pair<std::string, std::string>>{
           {"SELECT '" + std::string(65 << 20, 'x') + "'", "larger than 64 MiB"},
           {"SELECT " + repeated("(", 1'000'000), "nested more than 100 deep"},
           {"SELECT " + repeated("NOT ", 1'000'000), "nested more than 256 deep"},
           {"SELECT 1" + repeated("+1", 1'000'000), "nested more than 256 deep"},
           {"CREATE TABLE t (" + repeated("a", 65) + " INT)", "more than 64 characters"}}) {
    write("s.sql", script);
    expect_one_line(limited() + "recount sql s.sql", 1, message);
  }
  expect_one_line(limited() + "truncate -s 3G s.sql; recount sql s.sql", 2,
                  "larger than the limit of 2048 MiB");
  expect_one_line(
      limited() +
          "mkdir d; recount exec --data d --check true -- truncate -s 3G d/f 2>&1 | tail -n 1 >&2",
      0, "limit of 2 GiB");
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
      "exec 3>rows; recount sql --data d -e 'DROP TABLE t'; status=$?; echo 5 >&3; exec 3>&-; "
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

}  // namespace
}  // namespace recount::testing
