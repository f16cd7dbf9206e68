#include "tests/support/program.h"

#include "base/error.h"
#include "base/os/process.h"
#include "base/text.h"

namespace recount::testing {

std::ostream& operator<<(std::ostream& stream, const Ran& ran) {
  return stream << "status " << ran.status << "\n" << ran.out << ran.err;
}

std::string without_progress(const std::string& text) {
  std::vector<std::string> lines = split(text, '\n');
  std::erase_if(lines, [](const std::string& line) {
    return matches_glob("[a-z]*: *[0-9] s", line) && !line.starts_with("recount: ") &&
           !line.starts_with("run: ");
  });
  return join(lines, "\n");
}

std::string source_path(std::string_view relative) {
  return join_path(RECOUNT_SOURCE_DIR, relative);
}
std::string build_path(std::string_view relative) {
  return join_path(RECOUNT_BINARY_DIR, relative);
}

bool is_sanitized() { return RECOUNT_IS_SANITIZED; }

ProgramTest::ProgramTest() { make_directories(path("")); }

Ran ProgramTest::sh(const std::string& command) {
  const std::string script = fmt::format(
      "cd {} && export SRC={} PATH={}:\"$PATH\" && exec </dev/null >../out 2>../err\n"
      "finds() {{ local status=0; \"$@\" || status=$?; ((status == 1)); }}\n{}",
      shell_quote(path("")), shell_quote(source_path("")), shell_quote(build_path("")), command);
  const Exit exit = Child([&](Channel& /*unused*/) {
                      exec_program({"bash", "-e", "-o", "pipefail", "-c", script});
                    }).wait();
  return {exit.signal != 0 ? 128 + exit.signal : exit.status, read_file(scratch_.path("out")),
          without_progress(read_file(scratch_.path("err")))};
}

std::string ProgramTest::output_of(const std::string& command) {
  const Ran ran = sh(command);
  EXPECT_EQ(ran.status, 0) << command << "\n" << ran;
  return ran.out;
}

}  // namespace recount::testing
