#include "base/error.h"
#include "base/text.h"
#include "tests/support/program.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

class Package : public ProgramTest {
 protected:
  void SetUp() override {
    if (is_sanitized()) GTEST_SKIP() << "a sanitized build is not for installing";
  }

  void expect_example_to_build_and_run(const std::string& option) {
    EXPECT_EQ(
        output_of(
            "cp -r \"$SRC/examples/sequence\" example && cmake -G Ninja -S example -B built " +
            option + " >&2 && cmake --build built >&2 && built/sequence d 2 && built/sequence d 1"),
        "1\n2\n3\n");
  }
};

TEST_F(Package, TheDebNamesItsLibrariesAndWorksForAnUnprivilegedUserAnywhere) {
  output_of(fmt::format("cpack --config {} -B . && dpkg-deb -x recount_*.deb root",
                        shell_quote(build_path("CPackConfig.cmake"))));
  const std::string depends = output_of("dpkg-deb -f recount_*.deb Depends");
  for (const char* library :
       {"liblmdb0", "librocksdb", "libfiu0", "libarchive13", "libseccomp2", "libmariadb3"}) {
    EXPECT_THAT(depends, HasSubstr(library));
  }
  output_of(
      "cd root/usr/share; test -s man/man1/recount.1* -a -s bash-completion/completions/recount -a "
      "-s doc/recount/docs/engine.md");

  const std::string as_user =
      "chmod 755 ..; mkdir -p -m 777 elsewhere; cd elsewhere;"
      "$( ((EUID == 0)) && echo setpriv --reuid=65534 --regid=65534 --clear-groups) ";
  const std::string recount = as_user + "../root/usr/bin/recount ";
  const torture::Summary summary =
      summary_of(sh(recount + "torture --json --seed 1 --crashes 300"));
  EXPECT_GT(summary.points.at("power/commit").total(), 0U);
  EXPECT_EQ(summary_of(sh(recount + "replay --json crashes")).verdicts.window, 1U);
  output_of("cp \"$SRC/scripts/four-uses\" .; usr=$PWD/root/usr;" + as_user +
            "../four-uses \"$usr/bin/recount\" \"$usr/share/doc/recount/examples\"");
}

TEST_F(Package, AnotherProjectFindsTheInstalledLibrary) {
  output_of(
      fmt::format("cmake --install {} --prefix \"$PWD/a prefix\"", shell_quote(build_path(""))));
  EXPECT_EQ(output_of("ls 'a prefix/include/recount'"), "driver.h\nengine.h\n");
  expect_example_to_build_and_run("-DCMAKE_PREFIX_PATH=\"$PWD/a prefix\"");
}

TEST_F(Package, AProjectsCrashTestFailsOnAMissingSyncAndPassesOnceThatIsMended) {
  output_of(
      fmt::format("cmake --install {} --prefix \"$PWD/a prefix\"", shell_quote(build_path(""))));
  output_of(R"(cp -r "$SRC/examples/settings" .
    echo 'recount_add_test(NAME Own COMMAND exec --setup : --check "true; [ -d . ]" -- sh -c ": >$RECOUNT_DATA/f")' >>settings/CMakeLists.txt
    cmake -G Ninja -S settings -B built -DCMAKE_PREFIX_PATH="$PWD/a prefix" -DFORGET_SYNC=ON
    cmake --build built)");
  EXPECT_THAT(sh("ctest --test-dir built --output-on-failure").out,
              AllOf(HasSubstr("1 tests failed out of 3"),
                    HasSubstr("a write to the new settings.txt is not synced before its rename")));
  EXPECT_THAT(output_of("cat built/recount/Settings.SurviveACrash.xml"), HasSubstr("<failure"));
  const std::string rerun =
      "PATH=$PWD/built:$PATH recount replay --rerun --config settings/crash.toml kept";
  EXPECT_EQ(sh("cp -r built/recount/Settings.SurviveACrash kept; " + rerun).status, 1);

  output_of("cmake built -DFORGET_SYNC=OFF && cmake --build built && ctest --test-dir built");
  EXPECT_THAT(output_of(rerun), HasSubstr("has not come again"));
}

TEST_F(Package, AStoresProjectBuildsItsDriverAndTestsIt) {
  output_of(
      fmt::format("cmake --install {} --prefix \"$PWD/a prefix\"", shell_quote(build_path(""))));
  output_of(R"(cp -r "$SRC/examples/drivers/logstore" .
    cmake -G Ninja -S logstore -B built -DCMAKE_PREFIX_PATH="$PWD/a prefix"
    cmake --build built && ctest --test-dir built --no-tests=error)");
  EXPECT_THAT(sh("cmake built -DMISTAKE=sync-forgotten; ctest --test-dir built -V").out,
              AllOf(HasSubstr("1 tests failed"), HasSubstr("a write to log is not synced")));
}

TEST_F(Package, AnotherProjectFetchesItFromGit) {
  output_of(
      "mkdir repository && tar -c -C \"$SRC\" --exclude='./build*' --exclude=./.git . | tar -x "
      "--no-same-owner -C repository &&"
      "cd repository && git init -q -b main && git add . && git -c user.name=test -c "
      "user.email=test@localhost commit -qm all");
  expect_example_to_build_and_run("-DRECOUNT_GIT_URL=\"file://$PWD/repository\"");
}

using Example = ProgramTest;

TEST_F(Example, NoCrashMakesTheSequenceRepeatAnId) {
  const std::string sequence = shell_quote(build_path("tests/recount_sequence"));
  const std::string exec = fmt::format(
      "recount exec --json --seed 1 --fs posix --crashes 400 --data d --next-id {} -- env "
      "ASAN_OPTIONS=verify_asan_link_order=0",
      shell_quote(sequence + " ids 1"));
  EXPECT_GT(summary_of(sh(fmt::format("mkdir d; {} {} d/ids 35", exec, sequence))).verdicts.ok,
            50U);
  EXPECT_EQ(sh(fmt::format("rm -r d/ids; {} eatmydata {} d/ids 35", exec, sequence)).status, 1);
}

}  // namespace
}  // namespace recount::testing
