#include "base/shapes.h"

#include "base/logs.h"
#include "base/random.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using ::testing::ElementsAre;

TEST(Shapes, AMessageLosesWhatDiffersBetweenRunsAndKeepsItsWords) {
  EXPECT_EQ(shape_of("41:M 31 Jan 2027 07:00:01.5 # Bad file format in /tmp/x/1.aof"),
            shape_of("7:M 01 Feb 2027 23:59:59.0 # Bad file format in ./2.aof"));
  EXPECT_EQ(shape_of("1 row of 'orders' lost at 0x7ffe"), shape_of("12 rows of `t` lost at 0x10"));
  EXPECT_EQ(shape_of("notes.txt: bad", {"notes.txt"}), "# bad");
  EXPECT_NE(shape_of("java.io.IOException: 5"), shape_of("java.io.EOFException: 5"));
  EXPECT_NE(shape_of(R"({"error": "lost write"})"), shape_of(R"({"error": "bad sum"})"));
}

TEST(Shapes, NearlyEveryDrawnNameHasOneShapeAndChosenOnesKeepTheirs) {
  constexpr std::string_view kLetters =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
  Random random(1);
  int alike = 0;
  for (int i = 0; i < 1000; ++i) {
    std::string name = "sed";
    while (name.size() < 9) name += kLetters[random.below(kLetters.size())];
    alike += without_random_words(name) == "*" ? 1 : 0;
  }
  EXPECT_GT(alike, 980);
  for (const char* chosen : {"MANIFEST-000005", "ib_logfile0", "settings.new", "Makefile"})
    EXPECT_EQ(without_random_words(chosen), chosen);
}

TEST(Logs, TheTellingLinesAreTheFirstAlarmOrElseBothEnds) {
  EXPECT_THAT(telling_lines_of("[ RUN ] A.B\nt.cc:9: Failure\nrow lost\n[ FAILED ] A.B\n"),
              ElementsAre("t.cc:9: Failure", "row lost"));
  EXPECT_THAT(telling_lines_of("WARNING this may fail\nerror: x\npanic: y\n"),
              ElementsAre("panic: y"));
  EXPECT_THAT(telling_lines_of("a\nb\nc\n"), ElementsAre("a", "c"));
  EXPECT_THAT(telling_lines_of("\n"), ElementsAre());
}

TEST(Logs, OfALongOneBothEndsAreKept) {
  const Scratch scratch;
  write_file(scratch.path("log"), "first" + std::string(kMaxLogBytes, '.') + "last");
  const std::string log = read_log(scratch.path("log"));
  EXPECT_TRUE(log.starts_with("first") && log.ends_with("last"));
  EXPECT_NE(log.find("[9 bytes left out]"), std::string::npos);
}

}  // namespace
}  // namespace recount::testing
