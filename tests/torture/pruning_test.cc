#include <gmock/gmock.h>

#include "torture/sql/run/harness.h"
#include "torture/sql/search/known_recoveries.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::torture {
namespace {

TEST(KnownRecoveries, AStateIsKnownOnlyIfItAgreesInNamesSizesAndAllThatWasRead) {
  const auto state = [](const char* name, const char* bytes) {
    return Tree{{name, {.content = Blob(bytes)}}};
  };
  KnownRecoveries known;
  known.add(state("f", "unknown"), std::make_shared<Recovery>());
  known.add(state("f", "abcdef"), std::make_shared<Recovery>(Recovery{
                                      .ranges_read = ReadRanges{{"f", {{4, 9}, {0, 2}, {1, 2}}}}}));
  EXPECT_NE(known.find(state("f", "ab..ef")), nullptr);
  for (const Tree& other : {state("f", "a.cdef"), state("f", "abcde."), state("f", "abcdefg"),
                            state("g", "abcdef"), state("f", "unknown")})
    EXPECT_EQ(known.find(other), nullptr);
}

// Every state is recovered, those that would be pruned too.
void compare_with_real_recoveries(const SettingValues& pragmas, uint64_t& pruned) {
  Harness harness({.target = "sqlite", .server_settings = pragmas});
  Random random(1);
  RandomSql workload(random,
                     {harness.traits().dialect->vocabulary(), 1, harness.settings().has_lanes()});
  Timeline timeline = harness.first_timeline(true);
  KnownRecoveries known;
  std::set<uint64_t> seen;
  for (int generation = 0; generation < 2; ++generation) {
    timeline.begin(harness.record(timeline, *workload.next(progress_of(timeline))));
    for (size_t position = 0; position < timeline.recording().moments.size(); ++position) {
      timeline.advance_to(position);
      const CrashState state =
          timeline.power_loss(random_choices(timeline.disk()->dimensions(), random));
      if (!seen.insert(hash_tree(state.files)).second) continue;
      const RecoveryPtr real = harness.recover(state);
      if (const RecoveryPtr foreseen = known.find(state.files)) {
        ASSERT_EQ(encode(foreseen->observation), encode(real->observation)) << position;
        ++pruned;
      }
      known.add(state.files, real);
    }
    timeline.advance_to_end();
    timeline.end(harness.judge(timeline.past(), timeline.ending()));
  }
}

TEST(Pruning, WhatIsForeseenIsWhatSqliteReallyShows) {
  for (const char* synchronous : {"full", "off"}) {
    uint64_t pruned = 0;
    for (const char* journal : {"delete", "truncate", "persist", "wal"})
      compare_with_real_recoveries({{"journal_mode", journal}, {"synchronous", synchronous}},
                                   pruned);
    EXPECT_GT(pruned, 0) << synchronous;
  }
}

TEST(Pruning, NothingIsForeseenWhereSqliteReadsThroughAMapping) {
  uint64_t pruned = 0;
  compare_with_real_recoveries({{"mmap_size", "1000000"}}, pruned);
  EXPECT_EQ(pruned, 0);
}

}  // namespace
}  // namespace recount::torture
