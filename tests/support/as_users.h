#pragma once

#include <unistd.h>

#include "tests/support/exec.h"

namespace recount::testing {

struct User {
  bool is_root = false;
  bool has_namespaces = false;
};

// Runs once for each kind of user, and of machine.
class AsUsers : public ExecTest, public ::testing::WithParamInterface<User> {
 protected:
  void SetUp() override {
    if (GetParam().is_root && ::geteuid() != 0) GTEST_SKIP() << "needs root";
    // The build may be where another user cannot reach it.
    output_of(
        fmt::format("mkdir bin tmp; here=$PWD; cd {}; cp recount tests/recount_without_namespaces "
                    "tests/librecount_stalled_call.so $here/bin; cd $here; chmod 755 ..",
                    shell_quote(build_path(""))));
    if (becomes_nobody()) output_of("chown -R 65534:65534 .");
  }

  static bool becomes_nobody() { return !GetParam().is_root && ::geteuid() == 0; }
  static std::string as_user(const std::string& script) {
    return fmt::format("HERE=$PWD TMPDIR=$PWD/tmp PATH=$PWD/bin:$PATH {} {} bash -c {}",
                       becomes_nobody() ? "setpriv --reuid=65534 --regid=65534 --clear-groups" : "",
                       GetParam().has_namespaces ? "" : "recount_without_namespaces",
                       shell_quote(script));
  }
};

#define AS_EVERY_USER(suite)                                                                      \
  INSTANTIATE_TEST_SUITE_P(                                                                       \
      , suite, ::testing::Values(User{true, true}, User{true, false}, User{false, true}, User{}), \
      [](const auto& test) {                                                                      \
        return std::string(test.param.is_root ? "Root" : "User") +                                \
               (test.param.has_namespaces ? "WithNamespaces" : "WithoutNamespaces");              \
      })

}  // namespace recount::testing
