#pragma once

#include "base/text.h"
#include "tests/support/summary.h"

namespace recount::testing {

// The fixtures' version. Another cannot open their files.
inline bool has_postgres_15() { return exists("/usr/lib/postgresql/15/bin/postgres"); }

// Tests on real servers, each of which is private to its test.
class ServerTest : public ProgramTest {
 protected:
  // The timeout is for a busy machine: no test here is about time. MySQL's own threads decide
  // whether a run meets one of its rare faults, whatever the seed, so those are accepted.
  torture::Summary run(const std::string& command, int status = 0) {
    const bool may_meet_fault = status == 0 && !command.starts_with("sql") &&
                                command.find("--target mysql") != std::string::npos;
    return summary_of(sh(fmt::format("recount {} --json --seed 1 --jobs 1 --timeout 60s{}", command,
                                     may_meet_fault ? R"( --known "$SRC/known/mysql.txt")" : "")),
                      status);
  }

  // `./run test` installs these from conda-forge, where it can.
  static bool has_mysql() { return exists(build_path("mysql")); }
  static std::string mysql(const std::string& version) {
    return "--target mysql --server " + shell_quote(build_path("mysql/" + version + "/bin/mysqld"));
  }
};

}  // namespace recount::testing
