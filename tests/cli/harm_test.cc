// Apart from the one run of the user's program, recount rewrites and deletes no file that it did
// not make, unless that was named for output. And it leaves nothing running.

#include "tests/support/as_users.h"

namespace recount::testing {
namespace {

using Harm = ExecTest;

// Each check fails if the last has left its name in /dev/shm.
TEST_F(Harm, WhatIsKilledAfterACheckLeavesNoSharedMemory) {
  EXPECT_EQ(exec(check("grep -q . f"), "sed -i s/o/n/ d/f").status, 1);
  for (const char* prefix : {"", "setsid"}) {
    const std::string starts =
        fmt::format("id=$({} {} recount-test-$NAME &) && test -n \"$id\" && echo $id >$HERE/id",
                    prefix, shell_quote(build_path("tests/recount_shared_memory_user")));
    output_of("export HERE=$PWD NAME=$$; for i in 1 2; do recount replay crashes" + check(starts) +
              " && test -z \"$(ipcs -m -i $(cat id))\" || exit; done");
  }
}

// The shell dies with the process that has started it, and its child has to die with the shell.
TEST_F(Harm, TheChildrenOfACommandDieEvenIfTheProcessThatWouldEndThemIsKilled) {
  const std::string waits = shell_quote("exec 5>$ALIVE; sleep 1000 & echo $PPID >&5; wait");
  output_of("mkfifo alive; export ALIVE=$PWD/alive; recount exec --data d --setup " + waits +
            " -- true &\nexec 3<alive; read -r parent <&3; kill -9 $parent; timeout 60 cat <&3");
}

TEST_F(Harm, ASystemVObjectOfACheckEndsWithIt) {
  const Ran ran =
      exec(check("cat f && ! ipcs | grep ^0x && ipcmk -M 4096 && ipcmk -S 1 && ipcmk -Q"),
           "echo a >>d/f; echo b >>d/f");
  EXPECT_GT(summary_of(ran).crashes, 2U);
}

TEST_F(Harm, ALinkThatACheckPutsInPlaceOfItsCopyIsNotFollowed) {
  output_of("mkdir other; echo precious >other/g");
  summary_of(
      exec("--jobs 1" + check("cat f; cd /; rm -r $RECOUNT_DATA; ln -s $HERE/other $RECOUNT_DATA"),
           "echo a >>d/f"));
  EXPECT_EQ(output_of("cat other/*"), "precious\n");
}

class TheRealDirectory : public AsUsers {
 protected:
  // The state in which f is empty comes only after the end of the run has been judged.
  Ran run(const std::string& command) {
    return sh(as_user("echo old >d/f; echo 0 >d/n; recount exec --json --seed 1 --jobs 1 --data d" +
                      check("cat f; " + command) + " -- sh -c 'echo new >d/f'"));
  }
};
AS_EVERY_USER(TheRealDirectory);

TEST_P(TheRealDirectory, IsNotWrittenToByACheck) {
  for (const std::string command :
       {"echo 1 >>$HERE/d/n", "rm -f $HERE/d/n", "cd $HERE/d && mv n m", "chmod 600 $HERE/d/n",
        "mkdir $HERE/d/m && rmdir $HERE/d/m", "ln -s $HERE/d/n link && : >link"}) {
    SCOPED_TRACE(command);
    output_of("rm -f d/*");
    const auto expect_unchanged = [&] {
      EXPECT_EQ(output_of("cat d/n; ls d; stat -c %a d/n"), "0\nf\nn\n644\n");
    };
    expect_refusal(run(command), 3, "in the real directory");
    expect_unchanged();
    expect_refusal(run(fmt::format("test -s f || {{ {}; }}; true", command)), 3,
                   "in the real directory");
    if (GetParam().has_namespaces) expect_unchanged();
  }
}

TEST_P(TheRealDirectory, MayBeReadWithAWarningIfTheFileIsOneThatChanged) {
  EXPECT_THAT(summary_of(run("cat $HERE/d/f")).caveats,
              ::testing::ElementsAre(HasSubstr("reads a file in the real directory")));
  EXPECT_EQ(summary_of(run("test -s f || cat $HERE/d/f")).caveats.size(),
            GetParam().has_namespaces ? 1U : 0U);
  EXPECT_THAT(summary_of(run("cat <>$HERE/d/n")).caveats, ::testing::IsEmpty());
}

TEST_P(TheRealDirectory, IsNotShieldedFromACheckThatCannotWorkInANamespace) {
  const torture::Summary summary = summary_of(sh(as_user(
      "export OWN=$(readlink /proc/self/ns/mnt); recount exec --json --errors --data d" +
      check("cat f && test $(readlink /proc/self/ns/mnt) = $OWN") + " -- sh -c 'echo a >>d/f'")));
  EXPECT_EQ(summary.notes.size(), GetParam().has_namespaces ? 1U : 0U);
  EXPECT_GT(summary.coverage.failed_calls, 0U);
}

TEST_F(Harm, AFileThatOnlyHasTheNameOfOneOfRecountsIsKept) {
  const std::string image = finding_of("", "gzip d/f").image;
  for (const std::string name : {"crashes/summary.json", "crashes/states.bin"}) {
    write(name, "{\"mine\": 1}");
    expect_refusal(exec("", "true"), 2, name + " was not written by recount");
    EXPECT_EQ(output_of(fmt::format("cat {0}; rm {0}", name)), "{\"mine\": 1}");
  }
  expect_refusal(exec("--out d --check ls", "echo mine >d/summary.json"), 2,
                 "not written by recount");
  EXPECT_EQ(output_of("cat d/summary.json"), "mine\n");
  const std::string names = image + " crashes/summary.json.new j.xml.new";
  output_of("rm d/*; echo old >d/f; echo mine | tee j.xml " + names + "; chmod 600 j.xml");
  EXPECT_THAT(finding_of("--junit j.xml", "gzip d/f").image, ::testing::EndsWith("-2.tar.zst"));
  EXPECT_EQ(output_of("cat " + names + "; stat -c %a j.xml"), "mine\nmine\nmine\n600\n");
}

TEST_F(Harm, NoSpellingOfAPathLetsAnImageBeExtractedOverFiles) {
  const std::string image = finding_of("", "gzip d/f").image;
  output_of("mkdir src; echo precious >src/main.c; ln -s src link");
  for (const char* place : {"src", "build/../src", "build/../link", "link/", "src/new/.."}) {
    expect_refusal(sh(fmt::format("recount replay {} --extract {}", image, place)), 2,
                   "is not empty");
  }
  EXPECT_EQ(output_of("cat src/*"), "precious\n");
}

TEST_F(Harm, TheEngineLeavesAUsersFilesInItsDirectoryAlone) {
  output_of(
      "recount sql --data e -e 'CREATE TABLE t (a INT)'; mkfifo e/pipe; ln d/f e/linked; "
      "ln -s linked e/link; echo notes >e/notes; chmod 444 e/notes");
  const std::string look = "stat -c '%n %i %h %a %z' e/pipe e/linked e/link e/notes";
  const std::string before = output_of(look);
  output_of("recount sql --data e -e 'INSERT INTO t VALUES (1); CRASH POWER'");
  EXPECT_EQ(output_of(look), before);

  write("d/creating", "a list of things to do");
  for (const char* place : {"d", "new/../d"})
    expect_refusal(sh(fmt::format("recount sql --data {} -e 'CRASH POWER'", place)), 2,
                   "neither empty nor");
  EXPECT_EQ(output_of("cat d/*"), "a list of things to doold\n");
}

TEST_F(Harm, NoOutputReplacesAnInputAnImageOrADirectory) {
  const std::string image = finding_of("--save-recording r", "gzip d/f").image;
  output_of("cp " + image + " kept; ln -s kept link; echo 'DO 1' >s.sql; echo 'seed = 1' >c.toml");
  const std::string look = "md5sum kept r s.sql c.toml d/* crashes/*";
  const std::string before = output_of(look);
  for (const auto& [command, message] : std::map<std::string, std::string>{
           {"report kept --html " + image, "is a crash image"},
           {"report crashes --html new/../link", "is a crash image"},
           {"report crashes --html r", "or a recording"},
           {"report crashes --html crashes/summary.json", "the file of --out too"},
           {"exec --data d --junit s.sql --check 'cat s.sql f' -- true", "named in a command"},
           {"report crashes --html d", "is a directory"},
           {"report crashes --html x --junit x", "the file of --junit too"},
           {"replay kept --junit kept", "an input of this command"},
           {"explore s.sql --junit s.sql", "an input"},
           {"explore - --junit s.sql <s.sql", "an input"},
           {"torture --config c.toml --junit c.toml", "an input"},
           {"exec --recording r --save-recording r", "an input"},
           {"exec --data d --save-recording kept -- true", "is a crash image"},
           {"exec --data d --junit s.sql -- cat s.sql", "an input"},
           {"exec --data d --junit d/f.gz -- true", "one of the files in d"}}) {
    SCOPED_TRACE(command);
    expect_refusal(sh("recount " + command), 2, message);
  }
  EXPECT_EQ(output_of(look), before);
  for (int run = 0; run < 2; ++run) {
    EXPECT_EQ(sh("recount report crashes --html crashes/page --junit s.sql").status, 1);
    EXPECT_EQ(
        exec("--save-recording r --junit d/j.xml --out o --check ls", "echo a >>d/log").status, 0);
  }
}

TEST_P(TheRealDirectory, LeadsNoCheckToWriteThroughALink) {
  output_of(as_user("echo 0 >outside; ln -s $PWD/outside d/link"));
  expect_refusal(run("echo 1 >>link"), 3, "writes to your own " + path("outside"));
  EXPECT_EQ(read_file(path("outside")), "0\n");
}

}  // namespace
}  // namespace recount::testing
