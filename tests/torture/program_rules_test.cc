// The rules that judge a program with no check of its own.

#include <gmock/gmock.h>

#include "tests/support/scripted_program.h"
#include "torture/programs/intact.h"
#include "torture/programs/program_past.h"

namespace recount::torture {
namespace {

using testing::ScriptedProgram;

// Empty if that state will do.
std::string complaint(const ScriptedProgram& program,
                      const std::map<std::string, std::string>& state) {
  return IntactRule::of(program.start, program.recording)
      .judge(ScriptedProgram(state).start)
      .message;
}

TEST(Intact, AFileMayHaveItsFirstItsLastOrSettledContents) {
  ScriptedProgram program({{"f", "a"}});
  program.append("f", "b").append("f", "c").sync("f").append("t", "x").rename("t", "f");
  program.append("f", "y").append("f", "z");
  for (const char* bytes : {"a", "abc", "x", "xyz"})
    EXPECT_EQ(complaint(program, {{"f", bytes}}), "");
  for (const char* bytes : {"ab", "xy"})
    EXPECT_EQ(complaint(program, {{"f", bytes}}), "f is damaged");
  EXPECT_EQ(complaint(program, {{"f", ""}}), "f is empty");
  EXPECT_EQ(complaint(program, {{"t", "x"}}), "f is missing");
}

TEST(Intact, EachRemovedFileIsHeldOnlyToWhatReplacesIt) {
  ScriptedProgram program({{"a", "1"}, {"b", "2"}});
  program.append("log", "text").append("a.gz", "one").remove("a").append("b.gz", "two").remove("b");
  program.append("a.sum", "later");
  EXPECT_EQ(complaint(program, {{"a.gz", "one"}, {"b", "2"}, {"b.gz", "t"}}), "");
  EXPECT_EQ(complaint(program, {{"a.gz", "one"}, {"b.gz", "t"}}),
            "b is gone and b.gz is incomplete");
  EXPECT_EQ(complaint(program, {{"b", "2"}}), "a is gone and a.gz is missing");
}

TEST(Intact, WithNoLikeNameTheReplacementIsWhatWasBegunAroundTheRemoval) {
  ScriptedProgram split({{"whole", "12"}});
  split.append("x", "1").append("y", "2").remove("whole");
  EXPECT_EQ(complaint(split, {{"x", "1"}, {"y", ""}}), "whole is gone and y is empty");
  ScriptedProgram hasty({{"old", "1"}});
  hasty.remove("old").append("new", "2");
  EXPECT_EQ(complaint(hasty, {}), "old is gone and new is missing");
}

TEST(Intact, ARenameLosesNothingAndAReplacementMayGrowOnceItWasSynced) {
  ScriptedProgram moved({{"a", "1"}});
  moved.rename("a", "t").rename("t", "b");
  EXPECT_EQ(complaint(moved, {{"t", "1"}}), "");
  ScriptedProgram compacted({{"1.log", "abc"}});
  compacted.append("2.log", "c").sync("2.log").remove("1.log").append("2.log", "d");
  EXPECT_EQ(complaint(compacted, {{"2.log", "c"}}), "");
}

TEST(Intact, ANewFileWhoseWriteHasFailedReplacesNothingUntilThatIsMadeUpFor) {
  ScriptedProgram clean({{"f", "old"}});
  clean.append("t", "a much longer text").rename("t", "f");
  const IntactRule of_clean = IntactRule::of(clean.start, clean.recording);
  for (const std::string written : {"headbody", "bodybody"}) {
    ScriptedProgram again({{"f", "old"}});
    again.append("t", written).sync("t").rename("t", "f");
    again.recording.failed_call = {.position = 1, .inode = 2, .writes = true, .bytes = "head"};
    EXPECT_EQ(IntactRule::after_error(again.start, again.recording, clean.recording, of_clean)
                  .judge(ScriptedProgram({{"f", written}}).start)
                  .is_ok(),
              written == "headbody");
  }
}

TEST(PrintedIds, OnlyWholeLinesOfDigitsCountAndAnyNumberOfThem) {
  EXPECT_EQ(largest_printed_id("9\n 010\r\n99 rows\n-70\n1.5\n\n77"), "10");
  EXPECT_EQ(largest_printed_id("id 5\n"), std::nullopt);
  EXPECT_TRUE(judge_next_id("18446744073709551616\n", "18446744073709551617").is_ok());
  EXPECT_EQ(judge_next_id("3\n12\n4\n", "12").rule, Rule::no_reuse);
  EXPECT_TRUE(judge_next_id("", "0").is_ok());
}

}  // namespace
}  // namespace recount::torture
