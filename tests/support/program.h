#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "base/os/scratch.h"

namespace recount::testing {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

struct Ran {
  int status = 0;
  std::string out;
  std::string err;  // without progress
};

// Less the lines that recount adds to its standard error when the machine is slow.
std::string without_progress(const std::string& text);
std::ostream& operator<<(std::ostream& stream, const Ran& ran);

std::string source_path(std::string_view relative);
std::string build_path(std::string_view relative);
bool is_sanitized();

// Runs shell commands as a user would, in an empty directory, with `recount` on the path and $SRC
// naming the source tree. A script stops at its first failure, in a pipe too. `finds COMMAND`
// succeeds only if that exits with 1, as for a violation.
class ProgramTest : public ::testing::Test {
 protected:
  ProgramTest();

  Ran sh(const std::string& command);
  std::string output_of(const std::string& command);  // which has to succeed

  std::string path(std::string_view name) const { return join_path(scratch_.path("work"), name); }
  void write(std::string_view name, std::string_view bytes) const { write_file(path(name), bytes); }

 private:
  Scratch scratch_;
};

// The same, once for each dictionary.
class DictionaryTest : public ProgramTest, public ::testing::WithParamInterface<std::string> {
 protected:
  static std::string dictionary() { return " --dictionary " + GetParam(); }
};

#define ON_BOTH_DICTIONARIES(suite)                                       \
  INSTANTIATE_TEST_SUITE_P(, suite, ::testing::Values("lmdb", "rocksdb"), \
                           [](const auto& test) { return test.param; })

}  // namespace recount::testing
