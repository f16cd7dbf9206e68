#include "torture/findings/blame.h"

#include <gmock/gmock.h>

namespace recount::torture {
namespace {

using faults::Fate;
using faults::Operation;
using Kind = Operation::Kind;
using ::testing::ElementsAre;
using ::testing::StartsWith;

TracedOperation traced(Operation operation, Fate fate, uint64_t output_before = 0) {
  return {std::make_shared<const Operation>(std::move(operation)), 0, output_before, fate};
}

Operation write_to(const std::string& path, faults::Inode inode = 1) {
  return {.inode = inode, .data = "ab", .path = path};
}

const Operation kRename{.kind = Kind::rename, .inode = 1, .path = "t", .target_path = "sub/f"};

TEST(Blame, ALostWriteWantsASyncBeforeTheFirstChangeThatCountsOnIt) {
  Operation first = write_to("t");
  first.stack = {"save (store.c:41)"};
  const std::vector operations{traced(first, Fate::torn), traced(write_to("t"), Fate::kept),
                               traced({.kind = Kind::create, .inode = 2}, Fate::kept),
                               traced({.kind = Kind::sync, .inode = 2}, Fate::durable),
                               traced(kRename, Fate::kept)};
  const Blame blame = blame_losses({operations, 9, true}).value();
  EXPECT_EQ(blame.circumstance, "the write to t (2 bytes at 0) is torn");
  EXPECT_EQ(blame.remedy, "fsync t before operation 5, rename of t to sub/f");
  EXPECT_THAT(
      blame.notes,
      ElementsAre("part of operation 1, write to t (2 bytes at 0)", "  at save (store.c:41)",
                  "while this later one is kept: operation 5, rename of t to sub/f"));
}

TEST(Blame, WithNoSuchChangeItIsTheOutputThenTheEndAndOtherwiseNoSyncHelps) {
  const std::vector operations{traced(kRename, Fate::lost, 4)};
  EXPECT_EQ(blame_losses({operations, 5, true}).value().remedy,
            "fsync the directory sub before the program prints its next output");
  EXPECT_EQ(blame_losses({operations, 4, true}).value().remedy,
            "fsync the directory sub before the program ends");
  EXPECT_THAT(blame_losses({operations, 4, false}).value().remedy, StartsWith("no sync helps"));
}

TEST(Blame, FilesThatDifferOnlyInTheirNumbersHaveOneCause) {
  const auto cause = [](const std::string& path) {
    return blame_losses({std::vector{traced(write_to(path), Fate::lost)}}).value().cause;
  };
  EXPECT_EQ(cause("000012.log"), cause("000345.log"));
  EXPECT_NE(cause("000012.log"), cause("000012.sst"));
}

TEST(Blame, OnlyTheFirstLossesAreListed) {
  const std::vector operations(8, traced(write_to("f"), Fate::lost));
  EXPECT_THAT(blame_losses({operations}).value().notes,
              ElementsAre(StartsWith("operation 1,"), StartsWith("operation 2,"),
                          StartsWith("operation 3,"), "and 5 more"));
}

TEST(Blame, WithNothingLostItIsTheLastStep) {
  const std::vector operations{traced({.kind = Kind::truncate, .path = "f"}, Fate::kept, 3)};
  EXPECT_FALSE(blame_losses({operations}).has_value());
  EXPECT_EQ(blame_last_step({operations, 3}).circumstance,
            "the program stops after the truncation of f to 0 bytes");
  EXPECT_EQ(blame_last_step({operations, 4}).cause, "early output");
  EXPECT_EQ(blame_last_step({}).cause, "start");
}

TEST(Blame, TheStartOfAFailureIsFoundInFewTries) {
  constexpr size_t kPosition = 5000;
  for (size_t start = 0; start <= kPosition; ++start) {
    int tries = 0;
    ASSERT_EQ(start_of_failure(kPosition, [&](size_t at) { return ++tries, at >= start; }), start);
    ASSERT_LE(tries, 26);
  }
  EXPECT_EQ(start_of_failure(7, [](size_t at) { return at % 2 == 1; }), 7U);
}

}  // namespace
}  // namespace recount::torture
