// One cause is one finding, its fingerprint lasts, and a team can accept it.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

using ::testing::Contains;
using ::testing::ContainsRegex;
using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::SizeIs;

std::vector<std::string> fingerprints_in(const torture::Summary& summary) {
  std::vector<std::string> all;
  for (const torture::Finding& finding : summary.findings) {
    if (finding.is_violation()) all.push_back(finding.fingerprint);
  }
  std::sort(all.begin(), all.end());
  return all;
}

using Causes = ExecTest;

// A batch is two writes, and recovery refuses a tail of zeros.
TEST_F(Causes, AChecksStatusOrItsWordsTellTwoFaultsOfOneFileApart) {
  for (const char* second_status : {"5", "4"}) {
    output_of(": >d/log");
    const std::string both = fmt::format(
        R"sh(test $(tr -dc '\0' <log | wc -c) = 0 || {{ echo "zeros after $(wc -l <log)"; exit 4; }}
           test "$(tail -n 1 log)" != first || {{ echo "half of batch $(wc -l <log)"; exit {}; }})sh",
        second_status);
    const torture::Summary summary = summary_of(
        exec(
            "--keep-going" + check(both),
            "for i in 1 2 3; do for w in first second; do echo $w >>d/log; sync d/log; done; done"),
        1);
    EXPECT_THAT(summary.findings,
                ::testing::UnorderedElementsAre(
                    Field(&torture::Finding::explanation, HasSubstr("zeros after")),
                    Field(&torture::Finding::explanation, HasSubstr("half of batch"))));
  }
}

TEST_F(Causes, OneMissingSyncIsOneFindingWithAllItsSymptoms) {
  const torture::Summary summary = summary_of(
      exec("--keep-going --fs posix" + check("test -s f || { echo it is empty; exit 1; }; grep -qx "
                                             "-e old -e new f || { echo it is junk; exit 1; }"),
           "echo new >d/t; mv d/t d/f"),
      1);
  ASSERT_THAT(summary.findings, SizeIs(1));
  EXPECT_EQ(summary.findings[0].title, "a write to the new f is not synced before its rename");
  EXPECT_THAT(summary.findings[0].explanation,
              AllOf(HasSubstr("it is empty"), HasSubstr("it is junk")));
}

// Users have these in their files.
TEST_F(Causes, FingerprintsStayAsTheyWereReleased) {
  EXPECT_EQ(finding_of("", "gzip d/f").fingerprint, "42c8507d4fc4");
  output_of("echo old >d/f");
  const torture::Finding emptied = finding_of(
      "--crash kill" + check("grep -q . f || { echo 0 of 4 bytes; exit 7; }"), "echo new >d/f");
  EXPECT_EQ(emptied.cause, "unfinished f; exited with status 7: # of # byte");
  EXPECT_EQ(emptied.fingerprint, "48a78fdde804");
}

TEST_F(Causes, AFingerprintOutlivesSeedsJobsShardsAndTemporaryNames) {
  write("r.toml", R"toml(
    setup = 'mkdir "$RECOUNT_DATA/tmp"'
    program = 'for i in 1 2; do echo data >"$(mktemp -p "$RECOUNT_DATA/tmp")"; sync "$RECOUNT_DATA/tmp"; echo done; done'
    check = 'test $(cat /dev/null $(find tmp -type f) | grep -c data) -ge $(wc -l <$RECOUNT_OUTPUT)'
    keep-going = true
    json = true)toml");
  const auto of = [&](const std::string& options) {
    return fingerprints_in(summary_of(sh("recount exec --config r.toml " + options), 1));
  };
  const std::vector<std::string> first = of("--seed 1 --jobs 1");
  EXPECT_THAT(first, SizeIs(1));
  for (const char* options : {"--seed 2 --jobs 3", "--seed 3 --fs xfs", "--seed 4 --shard 1/2"})
    EXPECT_EQ(of(options), first) << options;
}

TEST_F(Causes, AFingerprintOutlivesANewBuildOfTheProgram) {
  const auto built_with = [&](const std::string& options, const std::string& first_lines) {
    write("p.cc", first_lines + R"(
      #include <cstdio>
      int main() {
        std::FILE* file = std::fopen("d/t", "w");
        std::fputs("new", file);
        std::fclose(file);
        return std::rename("d/t", "d/f");
      })");
    output_of("echo old >d/f; c++ p.cc -o p " + options);
    return finding_of("", "./p").fingerprint;
  };
  EXPECT_EQ(built_with("-g", ""), built_with("-O2 -s", "int added() { return 1; }\n\n"));
}

TEST_F(Causes, AFailedCallIsBlamedOnlyIfTheFindingNeedsIt) {
  const std::string saved =
      check("grep -q . f && { ! grep -q saved $RECOUNT_OUTPUT || grep -q new f; }");
  const torture::Summary needless = summary_of(
      exec("--errors --keep-going" + saved, "echo a >>d/log; echo new >d/t && mv d/t d/f"), 1);
  for (const torture::Finding& finding : needless.findings)
    EXPECT_THAT(finding.explanation, Not(HasSubstr("error:")));
  output_of("rm -f d/*; echo old >d/f");
  EXPECT_THAT(finding_of("--errors" + saved,
                         "echo new >d/t || exit; sync d/t; mv d/t d/f && sync d && echo saved")
                  .title,
              HasSubstr("after a failed fsync"));
}

TEST_F(Causes, ARemedyDoesNotAdviseWhatTheProgramDoes) {
  write("save", R"(cd "$1" && echo "$2" >>tmp && sync tmp && mv tmp f && sync .)");
  EXPECT_THAT(
      finding_of("--crash kill" + check(R"sh(sh $HERE/save . next && test "$(cat f)" = next)sh"),
                 "sh save d new")
          .explanation,
      AllOf(HasSubstr("must tolerate"), Not(HasSubstr("rename it into place"))));
  output_of("echo old >d/f");
  EXPECT_THAT(finding_of("", "echo new >d/f").explanation, HasSubstr("rename it into place"));
}

TEST_F(Causes, TheWholeOfWhatACheckSaidIsInTheImageThePageAndAVerboseReplay) {
  const std::string talkative =
      check("grep -q . f || { echo REASON; seq 50; echo MIDDLE; seq 50; exit 1; }");
  const torture::Finding found = finding_of(talkative, "echo new >d/f");
  EXPECT_THAT(found.explanation, AllOf(HasSubstr("REASON"), Not(HasSubstr("MIDDLE"))));
  EXPECT_THAT(output_of("tar -xOf " + found.image + " said.txt"), HasSubstr("50\nMIDDLE\n1\n"));
  EXPECT_THAT(output_of("finds recount report crashes --html page >/dev/null; cat page"),
              HasSubstr("50\nMIDDLE\n1\n"));
  EXPECT_THAT(sh("recount replay -v crashes" + talkative).out, HasSubstr("50\nMIDDLE\n1\n"));
}

TEST_F(Causes, ManyFindingsTakeFewLines) {
  const Ran ran = sh(R"sh(recount exec --keep-going --crash kill --data d \
    --check 'n=$(cat f | wc -l); test $n = 1 -o $n = 121 || { seq 99; exit $n; }' \
    -- sh -c 'for i in $(seq 120); do echo >>d/f; done')sh");
  EXPECT_LT(split(ran.out, '\n').size(), 300U);
  EXPECT_THAT(ran.out, ContainsRegex("and [0-9]+ more, in summary.json"));
  EXPECT_THAT(summary_of(sh("recount report --json crashes"), 1).findings, SizeIs(119));
}

class Known : public ExecTest {
 protected:
  // Each file that is named is saved with no sync.
  Ran save(const std::string& options, const std::string& files) {
    output_of("echo old | tee d/f >d/g");
    return exec(options,
                fmt::format("for f in {}; do echo new >d/t; mv d/t d/$f; sync -f d; done", files));
  }
};

TEST_F(Known, AFindingIsCountedAndShownButNeitherFailsTheRunNorHidesAnother) {
  const std::string fingerprint =
      violation_in(summary_of(save("--save-known k", "f"), 1)).fingerprint;
  EXPECT_EQ(output_of("cat k"),
            fingerprint + "  a write to the new f is not synced before its rename\n");

  const torture::Summary summary = summary_of(save("--known k --junit j --strict", "f"));
  EXPECT_TRUE(summary.exhaustive);
  EXPECT_GT(summary.verdicts.known, 0U);
  EXPECT_THAT(summary.findings, ElementsAre(Field(&torture::Finding::known, true)));
  EXPECT_THAT(output_of("cat j"), AllOf(HasSubstr(R"(failures="0")"),
                                        HasSubstr("known: " + fingerprint + "\"><skipped")));
  EXPECT_THAT(
      output_of("recount report crashes --html page"),
      AllOf(HasSubstr("KNOWN " + fingerprint + ": a write"), HasSubstr("no new violation")));

  EXPECT_THAT(summary_of(save("--known k --save-known k", "f f f g"), 1).findings,
              Contains(Field(&torture::Finding::title, HasSubstr("the new g"))));
  EXPECT_EQ(output_of("wc -l <k"), "2\n");
  EXPECT_THAT(summary_of(save("--known k", "g")).notes,
              ElementsAre("Known, and not met in this run: " + fingerprint + "."));
}

TEST_F(Known, ACauseThatComesAgainAndAgainCostsLittleMoreThanItsCrashes) {
  const std::string options =
      "--jobs 1 --crashes 300" +
      check("echo >>$HERE/checks; test $(grep -c a f) -ge $(wc -l <$RECOUNT_OUTPUT)");
  const std::string script = ": >d/g; for i in $(seq 40); do echo a >>d/f; echo saved; done";
  EXPECT_EQ(exec("--save-known k " + options, script).status, 1);
  output_of("rm checks d/g; echo old >d/f");
  const torture::Summary summary = summary_of(exec("--known k " + options, script));
  EXPECT_GT(summary.verdicts.known, 100U);
  EXPECT_LT(std::stoul(output_of("wc -l <checks")), 3 * summary.crashes);
}

TEST_F(Known, AFileIsReadAsPeopleSaveItAndABadOneIsRefusedBeforeTheRun) {
  const std::string fingerprint = violation_in(summary_of(save("", "f"), 1)).fingerprint;
  write("k", "\xef\xbb\xbf# ours\r\n\r\n  " + to_upper(fingerprint) + "# caf\xc3\xa9");
  EXPECT_EQ(save("--known k", "f").status, 0);
  EXPECT_EQ(save("--save-known k", "g").status, 1);
  EXPECT_THAT(read_file(path("k")), ContainsRegex("\r\n[0-9a-f]{12}  a write to the new g.*\r\n$"));
  output_of("iconv -f UTF-8 -t UTF-16LE k >wide");
  EXPECT_EQ(save("--known wide", "f g").status, 0);
  expect_refusal(save("--save-known wide", "f"), 2, "save it as UTF-8");

  write("notes", "\nmy thesis\n");
  for (const char* option : {"--known", "--save-known"})
    expect_refusal(save(option + std::string(" notes"), "f"), 2,
                   "notes, line 2: 'my' is not a fingerprint");
  expect_refusal(save("--known missing", "f"), 2, "--known: cannot open missing");
  EXPECT_EQ(output_of("cat notes d/f"), "\nmy thesis\nold\n");
}

TEST_F(Known, WithOnePlantedBugKnownASecondIsStillFound) {
  const std::string run =
      "recount torture --json --no-shrink --workload basic --bug insert-not-logged ";
  EXPECT_EQ(sh(run + "--seed 1 --crashes 2000 --keep-going --save-known k").status, 1);
  EXPECT_GT(summary_of(sh(run + "--seed 2 --crashes 500 --known k")).verdicts.known, 0U);
  EXPECT_EQ(sh(run + "--seed 2 --crashes 500 --known k --bug commit-not-synced").status, 1);
}

TEST_F(Known, AShippedFaultIsNamedWithTheOptionThatAcceptsIt) {
  const std::string run = "recount torture --json --seed 1 --crashes 300 --target sqlite ";
  const std::string note = join(summary_of(sh(run), 1).notes, "\n");
  ASSERT_THAT(note, HasSubstr("is a known fault of this target. To accept it, add --known "));
  EXPECT_GT(summary_of(sh(run + note.substr(note.rfind("--known")))).verdicts.known, 0U);
}

TEST_F(Known, EachPinnedFaultOfAServerIsStillAViolationAndIsInItsShippedFile) {
  if (output_of("/usr/sbin/mariadbd --version").find("Ver 10.11.") == std::string::npos)
    GTEST_SKIP() << "the images are of MariaDB 10.11, and another series may have mended a fault";
  const std::string folder = source_path("tests/fixtures/known-faults");
  const torture::Summary summary =
      summary_of(sh("recount replay --json --timeout 60s --expect saved " + shell_quote(folder)));
  ASSERT_EQ(summary.findings.size(), list_directory(folder).size());
  for (const torture::Finding& finding : summary.findings) {
    const std::string server = split(last_part(finding.image), '-').front();
    EXPECT_TRUE(finding.is_violation()) << finding.image;
    EXPECT_THAT(read_file(source_path("known/" + server + ".txt")),
                HasSubstr("\n" + finding.fingerprint));
  }
}

class ToAFix : public ExecTest {
 protected:
  void SetUp() override { finding_of(check(kCheck), "echo hi; echo new >d/t; mv d/t d/f"); }
  static constexpr const char* kCheck = "grep -q . f";
};

TEST_F(ToAFix, ADebuggerGetsTheStateTheVariablesAndTheUsersInput) {
  const std::string reads =
      R"sh( 'read -r c; echo "got $c, $(cat $RECOUNT_OUTPUT), $(wc -c <f)"; exit 9')sh";
  const Ran ran = sh("echo bt | recount replay crashes --run" + reads);
  EXPECT_EQ(ran.out, "got bt, hi, 4\n");
  EXPECT_EQ(ran.status, 9);
  EXPECT_THAT(sh("echo bt | recount replay crashes --foreground --check" + reads).out,
              HasSubstr("got bt, hi, 4\n"));
  EXPECT_THAT(
      output_of(
          "echo 'print 6*7' | script -qec 'recount replay crashes --run \"gdb -q\"' /dev/null"),
      HasSubstr("= 42"));
}

TEST_F(ToAFix, ExtractingNeedsNoCheckAndReplacesNothing) {
  EXPECT_THAT(output_of("echo mine >x.output; recount replay crashes --extract x"),
              HasSubstr("RECOUNT_OUTPUT="));
  EXPECT_EQ(output_of("ls x; cat x.output x-2.output"), "f\nmine\nhi\n");
}

TEST_F(ToAFix, ARerunTriesTheImagesCauseFirstAndPassesOnceTheSyncIsThere) {
  const auto rerun = [&](const std::string& sync) {
    return sh(
        fmt::format("recount replay --json --rerun crashes --data d{} -- sh -c 'seq 30 | xargs -n "
                    "1 >>d/log; echo new >d/t; {} mv d/t d/f'",
                    check(kCheck), sync));
  };
  const torture::Summary unmended = summary_of(rerun(""), 1);
  EXPECT_EQ(violation_in(unmended).first_at, 1U);
  EXPECT_THAT(unmended.notes, Contains(HasSubstr("has come again")));
  EXPECT_THAT(summary_of(rerun("sync d/t;")).notes, Contains(HasSubstr("has not come again")));
  expect_refusal(sh("recount replay --rerun crashes" + check(kCheck)), 2,
                 "It was: sh -c 'echo hi;");
  EXPECT_EQ(sh("recount replay" + check(kCheck) + " -- crashes").status, 1);
}

using RerunOfStatements = ProgramTest;

TEST_F(RerunOfStatements, PassesWhereAReplayOfTheOldStateCannot) {
  const std::string image =
      violation_in(summary_of(sh("recount torture --json --seed 1 --bug commit-not-synced"), 1))
          .image;
  EXPECT_EQ(sh("recount replay --no-bugs " + image).status, 1);
  EXPECT_EQ(sh("recount replay --rerun " + image).status, 1);
  EXPECT_EQ(sh("recount replay --rerun --no-bugs " + image).status, 0);
}

TEST_F(RerunOfStatements, RunsOnAServerOnlyWhatTheUserVouchesFor) {
  write("s.sql",
        "CREATE TABLE ledger (id INTEGER PRIMARY KEY, note); INSERT INTO ledger VALUES (1, "
        "hex('a'));");
  const std::string image =
      violation_in(summary_of(sh("recount explore --json --seed 1 --target sqlite s.sql"), 1))
          .image;
  EXPECT_THAT(sh("recount replay --rerun " + image).err, HasSubstr("--script"));
  EXPECT_EQ(sh("recount replay --rerun --script s.sql " + image).status, 1);
}

}  // namespace
}  // namespace recount::testing
