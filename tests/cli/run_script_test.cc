// ./run, on a project of one file that has a warning.

#include "tests/support/program.h"

namespace recount::testing {
namespace {

class RunScript : public ProgramTest {
 protected:
  RunScript() {
    output_of("cp \"$SRC/run\" .");
    write("main.cc", "#warning from a newer compiler\nint main() {}\n");
    write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.25)\nproject(p CXX)\nadd_executable(recount main.cc)\n");
  }
};

TEST_F(RunScript, AWarningDoesNotStopAUserEvenAfterTheTestsHaveMadeTheBuildStrict) {
  EXPECT_EQ(
      sh("cmake -B build -G Ninja -DCMAKE_COMPILE_WARNING_AS_ERROR=ON && ninja -C build").status,
      1);
  const Ran ran = sh("./run torture");
  EXPECT_EQ(ran.status, 0) << ran;
  EXPECT_THAT(ran.err, HasSubstr("building again without taking them for errors"));
  EXPECT_EQ(ran.out, "");
}

TEST_F(RunScript, AnErrorIsShownAndEndsIt) {
  write("main.cc", "#error for good\n");
  const Ran ran = sh("./run torture");
  EXPECT_EQ(ran.status, 3);
  EXPECT_THAT(ran.err, AllOf(HasSubstr("for good"), Not(HasSubstr("building again"))));
}

// The build cannot end until its progress has been read.
TEST_F(RunScript, ALongBuildShowsHowFarItIsWithoutATerminal) {
  output_of(
      "mkfifo gate; echo 'add_custom_command(TARGET recount POST_BUILD COMMAND cat ../gate)' "
      ">>CMakeLists.txt\n"
      "./run build 2>&1 | { grep -q -m 1 'building: 1 of 2, [0-9]* s' && : >gate && cat; }; test "
      "-x build/recount");
}

TEST_F(RunScript, ThisProjectTakesNoWarningForAnErrorUnlessItIsAsked) {
  const std::string configure = "cmake -G Ninja -S \"$SRC\" -B b -DRECOUNT_BUILD_PROGRAM=OFF >&2 ";
  const std::string search = " && grep -c -e -Werror b/compile_commands.json";
  EXPECT_EQ(sh(configure + search).out, "0\n");
  output_of(configure + "-DCMAKE_COMPILE_WARNING_AS_ERROR=ON" + search);
}

TEST_F(RunScript, APlainBuildIsFullyOptimised) {
  const std::string configure = "cmake -G Ninja -S \"$SRC\" -B b -DRECOUNT_BUILD_TESTS=OFF >&2 ";
  const std::string search = " && grep -c -e ' -O[01g] ' b/compile_commands.json";
  EXPECT_EQ(sh(configure + search).out, "0\n");
  output_of(configure + "-DRECOUNT_QUICK_BUILD=ON" + search);
}

}  // namespace
}  // namespace recount::testing
