// Configuration files, and what is made from the definitions of the options.

#include "base/text.h"
#include "tests/support/program.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

using Options = ProgramTest;

TEST_F(Options, AConfigFileGivesThemAndTheCommandLineWins) {
  write("r.toml",
        "\xef\xbb\xbfpolicy = \"mariadb\"  # for every command that has it\r\nseed = 4\nforce = "
        "true\n"
        "[torture]\ncrashes = 10\njson = true\nerrors = false\nout = 'a #1, b'\n"
        "bug = [\"import-not-logged\", \"torn-tail-left\"]\n[explore]\npolicy = 'strict'\n");
  const torture::Summary summary = summary_of(sh("recount torture --crashes 5 --config r.toml"));
  EXPECT_EQ(summary.seed, 4U);
  EXPECT_EQ(join(summary.options, " "),
            "--policy mariadb --bug import-not-logged --bug torn-tail-left --crashes 5");
  EXPECT_TRUE(exists(path("a #1, b/summary.json")));
  EXPECT_THAT(output_of("echo 'DO 1' | recount --config r.toml explore - --crash kill"),
              HasSubstr("policy strict"));
}

TEST_F(Options, AConfigFileMayBeAnyOrdinaryTomlOrHaveBareWords) {
  for (const char* text : {"[ torture ]  # mine\n'seed' = 1_000\n\"out\" = \"a\\\"\\u00e9\"\nbug = "
                           "[\n  'import-not-logged', # one\n  \"torn-tail-left\",\n]\njson = true",
                           "; old\n[default]\ntorture.seed=1000\nout = a\"é\nbug = "
                           "import-not-logged\nbug = torn-tail-left\njson"}) {
    write("r.toml", text);
    const torture::Summary summary = summary_of(sh("recount torture --crashes 1 --config r.toml"));
    EXPECT_EQ(summary.seed, 1000U);
    EXPECT_EQ(join(summary.options, " "),
              "--bug import-not-logged --bug torn-tail-left --crashes 1");
    output_of("rm -r 'a\"é'");
  }
}

TEST_F(Options, WhatAConfigFileSaysForOneCommandDoesNotTripAnother) {
  write("r.toml",
        "policy = 'mariadb'\nexpect = 'no-reuse'\ncheck = 'test -s f'\njunit = 'j.xml'\n");
  EXPECT_EQ(output_of("recount sql --config r.toml -N -e 'SELECT 1'"), "1\n");
  output_of("recount torture --config r.toml --target sqlite --crash kill --crashes 1");
}

TEST_F(Options, AMistakeInAConfigFileIsNamed) {
  for (const auto& [text, message] : std::map<std::string, std::string>{
           {"polcy = 'strict'", "r.toml: unknown option 'polcy' (did you mean 'policy'?)"},
           {"[tortur]\nseed = 1", "unknown section 'tortur'"},
           {"[sql]\nseed = 1", "unknown option 'seed'"},
           {"json = yes", "json is true or false"},
           {"out = a b", "out takes one value"},
           {"out =", "out has no value"},
           {"\nout = \"C:\\data\"", "line 2: \\d is no escape"},
           {"bug = [\n'torn-tail-left',", "line 1: an array has no ]"},
           {"[torture\nseed = 1", "line 1: a section's name has to end with ]"},
           {"seed =\u00a01", "line 1: it has a no-break space"},
           {"crashes = 0", "--crashes: '0'"}}) {
    write("r.toml", text);
    const Ran ran = sh("recount torture --config r.toml");
    EXPECT_EQ(ran.status, 2) << text;
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
}

TEST_F(Options, TheManualPageHasEveryOptionOfEveryHelpAndItsExample) {
  const Ran page = sh("recount generate man | MANWIDTH=300 man --warnings -l -");
  EXPECT_EQ(page.err, "");
  const std::vector<std::string> wanted =
      split(trim(output_of("for command in $(recount --help | sed -n '/^Subcommands/,/^$/s/^  "
                           "\\([a-z]\\+\\).*/\\1/p'); do\n"
                           "  recount $command --help | grep -oE -e '--[a-z-]+' -e '^  (source "
                           "<\\()?recount .*' | sed 's/^ *//'\ndone")),
            '\n');
  EXPECT_GT(wanted.size(), 100U);
  for (const std::string& text : wanted) EXPECT_THAT(page.out, HasSubstr(text));
}

TEST_F(Options, BashCompletesCommandsOptionsAndValues) {
  output_of("recount generate bash-completion >completion");
  for (const auto& [typed, offered] :
       std::map<std::string, std::string>{{"re", "replay report"},
                                          {"torture --pol", "--policy"},
                                          {"torture --policy mys", "mysql-8.0 mysql-5.7"},
                                          {"torture --fs = ", "posix ext4 xfs btrfs"},
                                          {"torture --bug torn", "torn-tail-left"},
                                          {"torture --point redo/flush/w", "redo/flush/written"},
                                          {"list po", "points policies"},
                                          {"replay cr", ""}}) {
    EXPECT_EQ(
        output_of(fmt::format(
            "source completion; COMP_WORDS=(recount {}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1));"
            "_recount recount; echo \"${{COMPREPLY[*]}}\"",
            typed)),
        offered + "\n")
        << typed;
  }
}

TEST_F(Options, ColourIsOnlyForATerminalWithoutNoColor) {
  const std::string run = "recount torture --crashes 5";
  EXPECT_THAT(output_of("NO_COLOR= script -qec '" + run + "' /dev/null"), HasSubstr("\x1b[1;32m"));
  EXPECT_THAT(output_of("NO_COLOR=1 script -qec '" + run + "' /dev/null"),
              Not(HasSubstr("\x1b[1;")));
  EXPECT_THAT(output_of(run + " 2>&1"), Not(HasSubstr("\x1b")));
}

TEST_F(Options, OneThatIsReplacedOrHasNoEffectGetsANoteAndTheRunGoesOn) {
  write("r.toml", "policy = 'strict'\nlock-mode = 1\nseed = 1\n[sql]\njunit = 'j.xml'");
  write("s.sql", "CREATE TABLE t (a INT);");
  for (const auto& [command, note] :
       {std::pair("sql -e 'DO 1' -e 'DO 2'", "'DO 2' replaces 'DO 1'"),
        std::pair("sql s.sql --config r.toml --policy alisql", "'alisql' replaces 'strict'"),
        std::pair("sql s.sql --config r.toml", "--junit has no effect without --check"),
        std::pair("sql s.sql --config r.toml", "r.toml has seed for other commands than sql"),
        std::pair("sql s.sql --config r.toml --target sqlite", "--lock-mode has no effect with"),
        std::pair("sql s.sql --target sqlite --server x", "--server has no effect with"),
        std::pair("sql s.sql --target sqlite --set foreign_keys=1 --set FOREIGN_KEYS=0",
                  "FOREIGN_KEYS=0 replaces --set foreign_keys=1"),
        std::pair("sql s.sql --target postgres --set port=1", "recount sets that itself"),
        std::pair("sql s.sql --schema ''", "an empty --schema has no effect"),
        std::pair("sql s.sql --interval 5", "--interval has no effect without"),
        std::pair("explore s.sql --crash kill --fs xfs", "--fs has no effect with --crash kill"),
        std::pair("exec --setup : --check false --check true -- sh -c 'echo >$RECOUNT_DATA/f'",
                  "--check is given more than once, so 'true' replaces 'false'")}) {
    const Ran ran = sh(fmt::format("recount {}", command));
    EXPECT_EQ(ran.status, 0) << command << ran;
    EXPECT_THAT(ran.err, HasSubstr(note));
  }
  EXPECT_EQ(sh("recount sql s.sql --policy strict --policy strict --interval 5").err, "");
}

TEST_F(Options, SeveralConfigFilesAreReadInOrderAndFalseTurnsAFlagOff) {
  write("a.toml", "execute = 'SELECT 1 AS a'\nskip-column-names = true");
  write("b.toml", "[sql]\nskip-column-names = false");
  EXPECT_EQ(output_of("recount --config a.toml --config b.toml sql"), "a\n1\n");
  EXPECT_EQ(output_of("recount sql --config b.toml --config a.toml"), "1\n");
  EXPECT_EQ(output_of("recount sql --config a.toml --config b.toml -N"), "1\n");
}

TEST_F(Options, AValueInAConfigFileKeepsItsType) {
  const std::string exec =
      "recount exec --config r.toml --data d -- sh -c 'echo new >d/t; sync d/t; mv d/t d/f'";
  output_of("mkdir d; echo old >d/f");
  write("r.toml", "check = \"false\"");
  EXPECT_EQ(sh(exec).status, 3);
  write("r.toml", "check = false");
  EXPECT_EQ(sh(exec).status, 0);
  write("r.toml", "check = 'true'\nskip-column-names = 'true'");
  const Ran ran = sh("recount sql --config r.toml -e 'SELECT 1'");
  EXPECT_EQ(ran.out, "1\n");
  EXPECT_THAT(ran.err, HasSubstr("skip-column-names takes no string"));

  write("my program", "#!/bin/sh\necho >d/made");
  write("r.toml",
        "program = ['./my program']\nseed = 0xf_f\ncrashes = +1\nout = 0x10\njson = true");
  EXPECT_EQ(summary_of(sh("chmod +x my*; recount exec --config r.toml --data d")).seed, 255U);
  EXPECT_TRUE(exists(path("d/made")));
  EXPECT_TRUE(exists(path("0x10/summary.json")));
}

}  // namespace
}  // namespace recount::testing
