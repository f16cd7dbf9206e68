#include "faults/stacks/frames.h"

#include <gmock/gmock.h>

#include "faults/stacks/go_table.h"

namespace recount::faults {
namespace {

using ::testing::ElementsAre;

TEST(Frames, OfThePlumbingOnlyTheCallThatTheProgramMadeIsKept) {
  const std::vector<Frame> frames{{"libc.so.6", 1, "write"},
                                  {"app", 2, "std::sys::fs::File::write"},
                                  {"app", 3, "std::fs::write"},
                                  {"app", 4, "app::save", "main.rs:7"},
                                  {"app", 5, "core::ops::function::FnOnce::call_once"},
                                  {"app", 6, "std::rt::lang_start"},
                                  {"app", 7, "main"}};
  EXPECT_THAT(stack_of(frames).frames,
              ElementsAre("std::fs::write (app)", "app::save (main.rs:7)"));
}

TEST(Frames, ARunOfUnknownOnesShowsAsItsFirstButAllTellPlacesApart) {
  std::vector<Frame> frames{
      {"libc.so.6", 1, "write"}, {"gzip", 0x10}, {"gzip", 0x20}, {}, {"gzip", 0x30, "main"}};
  const Stack stack = stack_of(frames);
  EXPECT_THAT(stack.frames, ElementsAre("write (libc.so.6)", "gzip+0x10", "main (gzip)"));
  frames[2].offset = 0x28;
  EXPECT_NE(stack_of(frames).site, stack.site);
}

TEST(Frames, ADeepStackKeepsItsOutermostCallers) {
  std::vector<Frame> frames;
  frames.reserve(30);
  for (uint64_t depth = 0; depth < 30; ++depth)
    frames.push_back({"app", depth, "f" + std::to_string(depth)});
  const std::vector<std::string> shown = stack_of(frames).frames;
  ASSERT_EQ(shown.size(), 11U);
  EXPECT_EQ(shown[5], "… 20 more");
  EXPECT_EQ(shown.back(), "f29 (app)");
}

TEST(Frames, AnInterpreterNamesNoPlace) {
  EXPECT_EQ(stack_of({{{"libc.so.6", 1, "write"}, {"python3.11", 2}}}).site, 0U);
  EXPECT_NE(stack_of({{{"libsqlite3.so.0", 1}, {"python3.11", 2}}}).site, 0U);
}

TEST(Frames, BothManglingsOfRustAndThatOfCppAreUndone) {
  EXPECT_EQ(demangled("_ZN5store4saveEi"), "store::save(int)");
  EXPECT_EQ(demangled("save"), "save");
  if (RECOUNT_HAS_LIBIBERTY == 0) GTEST_SKIP() << "built without libiberty";
  EXPECT_EQ(
      demangled("_ZN48_$LT$std..fs..File$u20$as$u20$std..io..Write$GT$5write17h0123456789abcdefE"),
      "<std::fs::File as std::io::Write>::write");
  EXPECT_EQ(demangled("_RNvCs1234_5store4save"), "store::save");
}

TEST(Frames, AGoTableThatPointsAnywhereIsSafeToRead) {
  const std::string header("\xf1\xff\xff\xff\0\0\1\x08", 8);
  for (const char filler : {'\0', '\1', '\xff'})
    EXPECT_FALSE(GoTable::find_in(header + std::string(200, filler), 0).value().at(5).has_value());
  EXPECT_FALSE(GoTable::find_in(std::string(200, 'x'), 0).has_value());
}

}  // namespace
}  // namespace recount::faults
