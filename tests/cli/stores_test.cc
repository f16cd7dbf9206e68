// `torture --driver` and `explore --driver`, on the example stores and on drivers that misbehave.

#include "base/text.h"
#include "examples/drivers/logstore/logstore.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

class Stores : public ProgramTest {
 protected:
  Stores() {
    for (const char* name : {"logstore", "leveldb", "sqlite", "tkrzw", "wiredtiger"})
      output_of(fmt::format("ln -s {} {}",
                            shell_quote(build_path(fmt::format("tests/{}_driver", name))), name));
  }

  // The timeout is for a busy machine, and is also the time for shrinking.
  torture::Summary torture(const std::string& options, int status = 0) {
    return summary_of(sh("recount torture --json --seed 1 --timeout 60s " + options), status);
  }

  // The sound store, with its answers edited on their way.
  Ran torture_through(const std::string& sed, const std::string& options = "") {
    return sh(fmt::format("recount torture --seed 1 --crashes 300 --driver {} {}",
                          shell_quote("./logstore | sed -uE " + shell_quote(sed)), options));
  }

  static std::string titles_in(const torture::Summary& summary) {
    std::string titles;
    for (const torture::Finding& finding : summary.findings)
      titles.append(finding.title).append("\n");
    return titles;
  }
};

class StoreMistake : public Stores, public ::testing::WithParamInterface<const char*> {};
INSTANTIATE_TEST_SUITE_P(, StoreMistake, ::testing::ValuesIn(LogStore::kMistakes),
                         [](const auto& test) { return join(split(test.param, '-'), "_"); });

TEST_P(StoreMistake, IsFoundAndShrunkToAFewRequestsThatExploreRuns) {
  const std::string mistake = GetParam();
  const std::string options = fmt::format(
      "--driver './logstore {}' {}", mistake,
      mistake == "rename-not-synced"                                            ? "--fs posix"
      : mistake == "short-write-ignored" || mistake == "failed-sync-is-retried" ? "--errors"
                                                                                : "");
  const torture::Finding finding = violation_in(torture(options + " --crashes 20000", 1));
  write("script", finding.script.value_or(""));
  EXPECT_LE(std::stoi(output_of("grep -cv '^#' script")), 10) << *finding.script;
  const std::string explore = "recount explore --seed 1 --timeout 60s script ";
  const Ran explored = sh(explore + options);
  EXPECT_EQ(explored.status, 1) << explored;
  EXPECT_THAT(explored.out, HasSubstr(finding.fingerprint));
  output_of(explore + "--driver ./logstore" + options.substr(options.rfind('\'') + 1));
}

TEST_F(Stores, TheSoundStorePassesUnderEveryModelWithFailingCallsToo) {
  for (const char* model : {"posix", "ext4", "xfs", "btrfs"}) {
    const torture::Summary summary =
        torture(fmt::format("--driver ./logstore --strict --errors --fs {} --crashes {}", model,
                            is_sanitized() ? 400 : 4000));
    EXPECT_GT(summary.coverage.failed_calls, 0U);
    for (const char* point : {"kill/compact", "power/recovery", "power/creation", "kill/idle"})
      EXPECT_TRUE(summary.points.contains(point)) << point;
  }
}

TEST_F(Stores, JobsAndShardsChangeNothing) {
  const std::string run = "--driver ./logstore --crashes 700 ";
  const torture::Summary whole = torture(run + "--jobs 1");
  EXPECT_EQ(torture(run + "--jobs 3").points, whole.points);
  for (const char* shard : {"1/2 --out s/1", "2/2 --out s/2"}) torture(run + "--shard " + shard);
  EXPECT_EQ(summary_of(sh("recount report --json s")).points, whole.points);
}

TEST_F(Stores, AnImageIsReplayedShrunkDrawnAndRunAgainOnTheMendedStore) {
  const std::string careless = " --driver './logstore sync-forgotten'";
  const torture::Finding finding = violation_in(torture("--no-shrink" + careless, 1));
  EXPECT_THAT(finding.explanation, HasSubstr("remedy:    fsync log before `sync` is answered"));
  output_of("cp " + finding.image + " image");
  EXPECT_THAT(sh("recount replay image").err, HasSubstr("needs --driver COMMAND"));
  EXPECT_THAT(output_of("recount replay image --extract d >&2; ls d"), HasSubstr("log"));
  output_of("finds recount replay image --driver ./logstore");
  output_of("finds recount replay image --rerun" + careless);
  output_of("recount replay image --rerun --driver ./logstore");
  EXPECT_THAT(
      output_of("finds recount shrink image --out small" + careless + " >&2; cat small/*.txt"),
      HasSubstr("sync\nCRASH POWER\n"));
  EXPECT_THAT(output_of("recount inspect image"), HasSubstr("sync -> ok"));
  EXPECT_THAT(output_of("finds recount report crashes --html page >&2; cat page"),
              HasSubstr("write to log"));
}

TEST_F(Stores, AKnownFindingIsPassedAndHidesNoOther) {
  torture(
      "--driver './logstore write-is-buffered' --keep-going --no-shrink --crashes 1500 "
      "--save-known k",
      1);
  EXPECT_GT(
      torture("--driver './logstore write-is-buffered' --crashes 500 --known k").verdicts.known,
      0U);
  torture("--driver './logstore torn-tail-is-followed' --no-shrink --crashes 5000 --known k", 1);
}

TEST_F(Stores, AFailedCallIsBlamedOnlyIfTheFindingNeedsIt) {
  EXPECT_THAT(titles_in(torture("--driver './logstore sync-forgotten' --errors --keep-going "
                                "--no-shrink --crashes 1000",
                                1)),
              AllOf(HasSubstr("is not synced"), Not(HasSubstr("after a failed"))));
}

TEST_F(Stores, ADriverThatMisbehavesGetsItsExchangeAndNoViolation) {
  for (const auto& [sed, words] : std::vector<std::pair<std::string, std::string>>{
           {"s/= none/= nothing/", "the answer to `get` is `= ok VALUE` or `= none`"},
           {"s/^= row /&x/", "is not pairs of hexadecimal digits"},
           {"s/^= ok$/&\\n&/", "breaks the protocol"},
           {"s/power=sync/power=often/", "power: unknown value 'often'"},
           {"s/ sync / /", "hello has to have that word too"},
           {"s/^= ok batch.*/= error no licence/", "`hello` fails: no licence"},
           {"/^= row/d", "fails with no crash"},
           {"/^= row .* -$/d", "fails with no crash"},
           {"s/^= ok [0-9]{1}$/= ok 1/", "fails with no crash"}}) {
    const Ran ran = torture_through(sed);
    EXPECT_EQ(ran.status, 3) << sed << ran;
    EXPECT_THAT(ran.err, AllOf(HasSubstr(words), HasSubstr("\n  < = "))) << sed;
  }
}

TEST_F(Stores, ADriverThatIsNoneIsNamedAsThat) {
  const auto said_of = [&](const std::string& driver) {
    const Ran ran = sh("recount torture --timeout 2s --driver " + shell_quote(driver));
    EXPECT_EQ(ran.status, 3) << ran;
    return ran.err;
  };
  EXPECT_THAT(said_of("./missing"), AllOf(HasSubstr("status 127"), HasSubstr("not found")));
  EXPECT_THAT(said_of("cat"), AllOf(HasSubstr("has to be flushed"), HasSubstr("< hello")));
  EXPECT_THAT(said_of("mkdir own$$; sed -u \"s|^\\(open [0-9]*\\) .*|\\1 own$$|\" | ./sqlite"),
              HasSubstr("has written nothing in the directory"));
  EXPECT_THAT(sh("recount torture --timeout 60s --driver 'cat /dev/zero'").err,
              HasSubstr("prints more than 256 MiB"));
}

TEST_F(Stores, LogsUpperCaseAndCarriageReturnsChangeNothing) {
  EXPECT_EQ(torture_through(R"(s/^= row (.*)/= row \U\1/; s/.*/a log line\n&\r/)").status, 0);
}

TEST_F(Stores, AFailureOfAnOldProcessAloneIsUnconfirmed) {
  const std::string driver =
      R"(./logstore | sed -u "s/ordered/max-value=50/" | { n=0; while read -r line; do
    [ "$line" != "= ok" ] || [ $((n += 1)) != 1201 ] || line="= error tired"; echo "$line"; done; })";
  const torture::Summary summary =
      torture("--jobs 1 --crashes 9000 --driver " + shell_quote(driver), 3);
  EXPECT_EQ(summary.verdicts.violation, 0U);
  EXPECT_THAT(summary.unconfirmed.value().message, HasSubstr("tired"));
}

TEST_F(Stores, AnInterruptWhileAFailureIsExaminedIsNoPass) {
  // The last start of the driver shows that the failure needs a crash.
  write("driver", R"(cd $HERE; echo >>starts
    if [ $(wc -l <starts) = "$LAST" ]; then kill -INT $(cat pid); exec cat >/dev/null; fi
    exec ./logstore snapshot-not-synced)");
  const std::string run = R"(HERE=$PWD sh -c 'echo $$ >pid
    exec recount torture --seed 1 --jobs 1 --no-shrink --timeout 60s --driver "sh $HERE/driver"')";
  EXPECT_EQ(sh(run).status, 1);
  const Ran ran = sh("export LAST=$(wc -l <starts); rm starts; " + run);
  EXPECT_EQ(ran.status, 3) << ran;
  EXPECT_THAT(ran.err, HasSubstr("interrupted while it examined a failure"));
}

TEST_F(Stores, AnAllocatorOfIdsNeedsNoKeys) {
  write("allocator", R"(while read -r verb _ path; do case $verb in
    hello) echo "= ok next" ;;
    open) file=$path/last; echo "= ok" ;;
    next) id=$(($(cat "$file" 2>/dev/null | tr -cd 0-9) + 1)); echo $id >"$file.new"; sync "$file.new"
      mv "$file.new" "$file"; $1 "${file%/*}"; echo "= ok $id" ;;
    close) echo "= ok" ;;
    *) echo "= error ids only" ;;
  esac; done)");
  EXPECT_THAT(torture("--driver 'sh allocator sync' --crashes 100").caveats,
              ::testing::ElementsAre(HasSubstr("only its ids are tested")));
  EXPECT_THAT(
      violation_in(torture("--driver 'sh allocator true' --no-shrink", 1)).explanation,
      HasSubstr("no-reuse: the rename of last.new is not synced before `next` is answered"));
  output_of("recount replay --rerun --driver 'sh allocator sync' crashes/no-reuse-*");
  EXPECT_THAT(sh("recount replay --driver 'sh allocator true' crashes/no-reuse-*").out,
              Not(HasSubstr("VIOLATION recovers")));
}

TEST_F(Stores, AScriptShowsWhereTheWindowOpensAndCloses) {
  write("script", "\xef\xbb\xbfnext\r\nsync\r\n");
  const std::string explore = "recount explore --driver ./logstore script";
  EXPECT_THAT(output_of(explore), AllOf(HasSubstr("window opens"), HasSubstr("window closes"),
                                        HasSubstr("all that there are")));
  output_of("finds " + explore + " --expect no-reuse");
  EXPECT_EQ(summary_of(sh(explore + " --json --crashes 7")).crashes, 7U);
}

TEST_F(Stores, BadScriptsAndOptionsAreRefusedByName) {
  for (const auto& [command, words] : std::vector<std::pair<std::string, std::string>>{
           {"explore --target lmdb - <<<'put key 01'",
            "line 1: 'key' is not pairs of hexadecimal digits; as text it would be 6b6579"},
           {"explore --target lmdb - <<<$'sync\\nput 61'", "line 2: write it as `put KEY VALUE`"},
           {"explore --target lmdb - <<<$'batch 2\\nput 61 -'", "followed by 2 lines"},
           {"explore --target lmdb - <<<close", "recount sends `close` itself"},
           {"explore --target lmdb - <<<compact", "does not say that it takes `compact`"},
           {"explore --target lmdb - <<<'put 61 00*2000000'", "longer than max-value"},
           {"explore --target lmdb - <<<'# nothing'", "holds no request"},
           {"torture --target lmdb --set nosink=1", "did you mean 'nosync'"},
           {"torture --target lmdb --driver cat", "does not go with"},
           {"torture --driver cat --set a=1", "--set does not go with --driver"},
           {"torture --driver ''", "the command is empty"}}) {
    const Ran ran = sh("recount " + command);
    EXPECT_EQ(ran.status, 2) << command << ran;
    EXPECT_THAT(ran.err, HasSubstr(words));
  }
}

TEST_F(Stores, LmdbKeepsItsPromiseButForItsOwnCreationAndNosync) {
  torture("--target lmdb --strict --crashes 1500");
  torture("--target lmdb --set nometasync=1 --crashes 500");
  const std::string hunt = "--target lmdb --no-shrink --crashes 5000 --set ";
  EXPECT_THAT(titles_in(torture(hunt + "create_in_place=on", 1)), HasSubstr("in creation"));
  EXPECT_THAT(titles_in(torture(hunt + "nosync=1", 1)), HasSubstr("data.mdb"));
}

TEST_F(Stores, RocksDbAndLevelDbLoseAnEarlierWriteAndKeepALaterOne) {
  write("script", "# seed 3\nput 61 01~70000\nput 62 02~70000\nput 63 03\n");
  for (const char* store : {"--target rocksdb", "--driver ./leveldb"}) {
    EXPECT_THAT(
        sh(fmt::format("recount explore --timeout 60s {} script", store)).out,
        HasSubstr("VIOLATION ordered: a write to #.log is not synced before a write to #.log"));
  }
  torture("--target rocksdb --set sync=1 --crashes 300");
}

TEST_F(Stores, EachExampleDriverWorks) {
  output_of(R"(cp "$SRC"/examples/drivers/{bbolt.go,gdbm.py} .
    GOCACHE=$PWD/cache GO111MODULE=off GOPATH=/usr/share/gocode go build bbolt.go)");
  torture("--driver ./sqlite --crashes 500");
  for (const char* driver : {"bbolt", "gdbm.py", "leveldb", "tkrzw", "wiredtiger"}) {
    const Ran ran = sh(fmt::format(
        "recount torture --json --seed 1 --timeout 60s --no-shrink --keep-going --crash kill "
        "--crashes 60 --driver ./{}",
        driver));
    const torture::Summary summary = summary_of(ran, ran.status == 1 ? 1 : 0);
    EXPECT_EQ(summary.obstacle, std::nullopt) << driver;
    EXPECT_GT(summary.verdicts.ok, 20U) << driver;
  }
}

TEST_F(Stores, EveryFixtureOfAStoreKeepsItsVerdict) {
  const torture::Summary summary =
      summary_of(sh("recount replay --json --expect saved --driver ./logstore "
                    "\"$SRC\"/tests/fixtures/format-3/image-store-*"));
  EXPECT_EQ(summary.verdicts, (torture::Counts{.window = 1, .violation = 3}));
  EXPECT_THAT(
      output_of("recount inspect \"$SRC/tests/fixtures/format-3/image-store-errors.tar.zst\""),
      AllOf(HasSubstr("error:"), HasSubstr("put ")));
}

}  // namespace
}  // namespace recount::testing
