#pragma once

#include "base/text.h"
#include "tests/support/summary.h"

namespace recount::testing {

// Each test starts where d/f holds "old".
class ExecTest : public ProgramTest {
 protected:
  ExecTest() {
    make_directories(path("d"));
    write("d/f", "old\n");
  }

  // `script` is the program, under sh.
  Ran exec(const std::string& options, const std::string& script) {
    return sh(
        fmt::format("HERE=$PWD PATH=$PATH:{} recount exec --json --seed 1 --data d {} -- sh -c {}",
                    shell_quote(build_path("gallery/bin")), options, shell_quote(script)));
  }
  static std::string check(const std::string& command) {
    return " --check " + shell_quote(command);
  }

  torture::Finding finding_of(const std::string& options, const std::string& script) {
    return violation_in(summary_of(exec(options, script), 1));
  }
  void expect_refusal(const Ran& ran, int status, const std::string& message) {
    EXPECT_EQ(ran.status, status) << ran;
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
};

}  // namespace recount::testing
